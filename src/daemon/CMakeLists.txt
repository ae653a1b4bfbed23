file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(tellonavd ${sources})
target_link_libraries(tellonavd PRIVATE tellonav_config tellonav_control tellonav_flight_log tellonav_localize
                      tellonav_telemetry asio::asio spdlog::spdlog)
tellonav_optimise_lightly(tellonavd)
