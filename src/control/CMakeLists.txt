tellonav_library(tellonav_control SOURCES control_protocol.cpp control_server.cpp
                 PRIVATE asio::asio nlohmann_json::nlohmann_json)
tellonav_optimise_lightly(tellonav_control)
