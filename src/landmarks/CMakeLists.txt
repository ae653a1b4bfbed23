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
  SOURCES dictionary.cpp landmark_map.cpp pixel_rows.cpp pixel_rows_armv6.cpp "${TELLONAV_OPENCV_TABLES}"
  PUBLIC tellonav_geometry)
set_source_files_properties("${TELLONAV_OPENCV_TABLES}" PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_subdirectory(markers)
add_subdirectory(features)
foreach(target tellonav_landmarks tellonav_markers tellonav_features)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O3>)
endforeach()
