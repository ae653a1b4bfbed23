tellonav_library(tellonav_control SOURCES control_client.cpp control_protocol.cpp control_server.cpp
                 PUBLIC tellonav_config PRIVATE asio::asio nlohmann_json::nlohmann_json)
tellonav_optimise_lightly(tellonav_control)
