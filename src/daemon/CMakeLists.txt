add_executable(tellonavd control_desk.cpp daemon.cpp main.cpp state_dir.cpp vision_thread.cpp)
target_link_libraries(tellonavd PRIVATE tellonav_config tellonav_control tellonav_flight_log tellonav_localize
                      tellonav_telemetry asio::asio spdlog::spdlog)
tellonav_optimise_lightly(tellonavd)
