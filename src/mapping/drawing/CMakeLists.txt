tellonav_library(tellonav_drawing
  SOURCES canvas.cpp map_picture.cpp
  PUBLIC tellonav_config tellonav_survey
  PRIVATE PkgConfig::cairo)
tellonav_optimise_lightly(tellonav_drawing)
