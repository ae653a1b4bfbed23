tellonav_library(tellonav_flight_log
  SOURCES dynamics_fit.cpp log_folder.cpp log_writer.cpp logged_core.cpp recording.cpp replay.cpp ulog_reader.cpp
  PUBLIC tellonav_camera tellonav_flight fmt::fmt
  PRIVATE npnp spdlog::spdlog)
