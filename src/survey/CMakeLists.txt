tellonav_library(tellonav_survey
  SOURCES adjustment.cpp marker_network.cpp survey.cpp upright.cpp
  PUBLIC tellonav_camera tellonav_localize fmt::fmt
  PRIVATE Ceres::ceres)
tellonav_optimise_lightly(tellonav_survey)
