tellonav_library(tellonav_telemetry
                 PUBLIC tellonav_features tellonav_mission fmt::fmt Threads::Threads)
