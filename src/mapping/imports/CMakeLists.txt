tellonav_library(tellonav_imports
  PUBLIC tellonav_sfm
  PRIVATE nlohmann_json::nlohmann_json PkgConfig::tinyxml2)
tellonav_optimise_lightly(tellonav_imports)
