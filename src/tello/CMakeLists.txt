tellonav_library(tellonav_tello SOURCES link.cpp protocol.cpp PRIVATE asio::asio)
