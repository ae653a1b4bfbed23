tellonav_library(tellonav_imports
  SOURCES marker_collector.cpp marker_import.cpp point_import.cpp
  PUBLIC tellonav_feature_mapping
  PRIVATE nlohmann_json::nlohmann_json PkgConfig::tinyxml2)
tellonav_optimise_lightly(tellonav_imports)
