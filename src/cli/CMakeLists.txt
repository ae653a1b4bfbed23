add_executable(tellonav bench.cpp check.cpp control.cpp frame_input.cpp locate.cpp main.cpp pnp.cpp record.cpp
               replay.cpp route_advice.cpp sim.cpp)
target_link_libraries(tellonav PRIVATE tellonav_sim CLI11::CLI11 nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
tellonav_optimise_lightly(tellonav)
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)  # Only argument parsing, and slow to optimise.

# OpenCV's codecs load some hundred libraries. As a module, they cost `tellonav land` nothing.
if(TELLONAV_MEDIA)
  tellonav_find_opencv(core imgproc imgcodecs videoio)
  add_library(tellonav_media MODULE media_opencv.cpp)
  target_include_directories(tellonav_media PRIVATE "${PROJECT_SOURCE_DIR}/src")
  target_link_libraries(tellonav_media PRIVATE opencv::videoio opencv::imgcodecs opencv::imgproc opencv::core)
  set_target_properties(tellonav_media PROPERTIES PREFIX "" OUTPUT_NAME media
                        LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib/tellonav")
  add_dependencies(tellonav tellonav_media)
  install(TARGETS tellonav_media DESTINATION lib/tellonav)
endif()
