tellonav_library(tellonav_drawing
  PUBLIC tellonav_config tellonav_bundle_adjustment
  PRIVATE PkgConfig::cairo)
tellonav_optimise_lightly(tellonav_drawing)
