file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main.cpp$")
tellonav_library(tellonav_daemon SOURCES ${sources}
                 PUBLIC tellonav_config tellonav_control tellonav_flight_log tellonav_localize tellonav_rounds tellonav_telemetry asio::asio
                        spdlog::spdlog
                 PRIVATE nlohmann_json::nlohmann_json)
add_executable(tellonavd main.cpp)
target_link_libraries(tellonavd PRIVATE tellonav_daemon)
tellonav_optimise_lightly(tellonav_daemon)
tellonav_optimise_lightly(tellonavd)
