tellonav_library(tellonav_telemetry
  SOURCES control_protocol.cpp datagram.cpp log_folder.cpp log_writer.cpp logged_core.cpp replay.cpp scene.cpp
          ulog_reader.cpp
  PUBLIC tellonav_flight tellonav_camera tellonav_landmarks fmt::fmt
  PRIVATE nlohmann_json::nlohmann_json spdlog::spdlog)
