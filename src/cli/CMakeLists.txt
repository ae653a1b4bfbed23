tellonav_library(tellonav_input SOURCES frame_advice.cpp frame_input.cpp PUBLIC tellonav_config)
tellonav_optimise_lightly(tellonav_input)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/(frame_advice|frame_input|media_opencv).cpp$")
add_executable(tellonav ${sources})
target_link_libraries(tellonav PRIVATE npnp_paper tellonav_control tellonav_input tellonav_sim tellonav_teach
                      asio::asio CLI11::CLI11 nlohmann_json::nlohmann_json)
tellonav_optimise_lightly(tellonav)
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)  # Only argument parsing, and slow to optimise.

# OpenCV's codecs load some hundred libraries. As a module, they cost `tellonav land` nothing.
if(TELLONAV_LAPTOP)
  tellonav_module(media media_opencv.cpp opencv::videoio opencv::imgcodecs opencv::imgproc opencv::core
                  PkgConfig::libavformat)
  add_dependencies(tellonav tellonav_media tellonav-laptop)
endif()
