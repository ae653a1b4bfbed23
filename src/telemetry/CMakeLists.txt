tellonav_library(tellonav_telemetry SOURCES datagram.cpp scene.cpp PUBLIC tellonav_features tellonav_flight fmt::fmt)
