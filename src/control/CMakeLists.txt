tellonav_library(tellonav_control
                 PUBLIC tellonav_config PRIVATE asio::asio nlohmann_json::nlohmann_json)
tellonav_optimise_lightly(tellonav_control)
