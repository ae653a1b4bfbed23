# The marker codes are read out of OpenCV when building, so the daemon does not load it.
set(TELLONAV_DICTIONARY_TABLES "" CACHE FILEPATH "dictionary_tables.cpp from a native build, for cross builds")
if(NOT TELLONAV_DICTIONARY_TABLES)
  set(TELLONAV_DICTIONARY_TABLES "${PROJECT_BINARY_DIR}/dictionary_tables.cpp")
  tellonav_find_opencv(core aruco objdetect)
  add_executable(export_dictionaries export_dictionaries.cpp)
  target_include_directories(export_dictionaries PRIVATE "${PROJECT_SOURCE_DIR}/src")
  target_link_libraries(export_dictionaries PRIVATE opencv::aruco opencv::objdetect opencv::core)
  set_target_properties(export_dictionaries PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  add_custom_command(OUTPUT "${TELLONAV_DICTIONARY_TABLES}"
                     COMMAND export_dictionaries "${TELLONAV_DICTIONARY_TABLES}" DEPENDS export_dictionaries)
endif()

tellonav_library(tellonav_landmarks
  SOURCES blobs.cpp dark_runs.cpp dictionary.cpp edge_fit.cpp marker_bits.cpp marker_map.cpp marker_search.cpp
          marker_tracker.cpp pixel_rows.cpp "${TELLONAV_DICTIONARY_TABLES}"
  PUBLIC tellonav_geometry)
target_compile_options(tellonav_landmarks PRIVATE $<$<CONFIG:Release>:-O3>)
