tellonav_library(tellonav_telemetry SOURCES datagram.cpp ground_link.cpp picture.cpp scene.cpp
                 PUBLIC tellonav_features tellonav_flight fmt::fmt Threads::Threads)
