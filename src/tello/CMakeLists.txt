tellonav_library(tellonav_tello PRIVATE asio::asio Threads::Threads)
