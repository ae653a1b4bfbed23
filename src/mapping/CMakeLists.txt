tellonav_library(tellonav_mapping
  SOURCES adjustment.cpp alignment.cpp board.cpp calibrate.cpp canvas.cpp colmap.cpp map_picture.cpp marker_import.cpp
          marker_network.cpp point_import.cpp print_sheets.cpp scan.cpp survey.cpp trajectory.cpp triangulate.cpp
          upright.cpp
  PUBLIC tellonav_config tellonav_localize
  PRIVATE Ceres::ceres nlohmann_json::nlohmann_json opencv::calib3d opencv::imgproc opencv::core PkgConfig::cairo
          PkgConfig::tinyxml2)
tellonav_optimise_lightly(tellonav_mapping)

# Units by job, so that an edit rebuilds little.
set_target_properties(tellonav_mapping PROPERTIES UNITY_BUILD_MODE GROUP)
set_source_files_properties(board.cpp calibrate.cpp canvas.cpp map_picture.cpp marker_import.cpp print_sheets.cpp
                            PROPERTIES UNITY_GROUP boards)
set_source_files_properties(adjustment.cpp marker_network.cpp survey.cpp upright.cpp PROPERTIES UNITY_GROUP survey)
set_source_files_properties(alignment.cpp colmap.cpp point_import.cpp scan.cpp trajectory.cpp triangulate.cpp
                            PROPERTIES UNITY_GROUP features)
