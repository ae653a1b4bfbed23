file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(tellonav ${sources})
target_link_libraries(tellonav PRIVATE npnp_paper tellonav_daemon tellonav_diagnostics tellonav_sim tellonav_teach
                      asio::asio CLI11::CLI11 nlohmann_json::nlohmann_json)
tellonav_optimise_lightly(tellonav)
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)  # It is slow, so it compiles beside the rest.

if(TELLONAV_LAPTOP)
  add_dependencies(tellonav tellonav_media tellonav-laptop)
endif()
