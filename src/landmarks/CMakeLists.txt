# The marker codes and ORB's pattern are read out of OpenCV when building, so the daemon does not load it.
set(TELLONAV_OPENCV_TABLES "" CACHE FILEPATH "opencv_tables.cpp from a native build, for cross builds")
if(NOT TELLONAV_OPENCV_TABLES)
  set(TELLONAV_OPENCV_TABLES "${PROJECT_BINARY_DIR}/opencv_tables.cpp")
  tellonav_find_opencv(core aruco features2d imgproc objdetect)
  add_executable(export_tables export_orb_tests.cpp export_tables.cpp)
  target_include_directories(export_tables PRIVATE "${PROJECT_SOURCE_DIR}/src")
  target_link_libraries(export_tables PRIVATE opencv::aruco opencv::objdetect opencv::features2d
                        opencv::imgproc opencv::core)
  set_target_properties(export_tables PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  add_custom_command(OUTPUT "${TELLONAV_OPENCV_TABLES}"
                     COMMAND export_tables "${TELLONAV_OPENCV_TABLES}" DEPENDS export_tables)
endif()

tellonav_library(tellonav_landmarks
  SOURCES blobs.cpp corners.cpp dark_runs.cpp dictionary.cpp edge_fit.cpp feature_map.cpp feature_matcher.cpp
          feature_search.cpp feature_tracker.cpp landmark_map.cpp marker_bits.cpp marker_search.cpp marker_tracker.cpp
          orb.cpp pixel_rows.cpp pyramid.cpp "${TELLONAV_OPENCV_TABLES}"
  PUBLIC tellonav_geometry)
target_compile_options(tellonav_landmarks PRIVATE $<$<CONFIG:Release>:-O3>)
