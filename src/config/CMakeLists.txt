tellonav_library(tellonav_config
  PUBLIC npnp tellonav_camera tellonav_features tellonav_mission fmt::fmt
  PRIVATE PkgConfig::tinyxml2 PkgConfig::yaml_cpp PkgConfig::zlib)
tellonav_optimise_lightly(tellonav_config)
