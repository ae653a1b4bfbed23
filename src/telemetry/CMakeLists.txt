tellonav_library(tellonav_telemetry
                 PUBLIC tellonav_features tellonav_flight fmt::fmt Threads::Threads)
