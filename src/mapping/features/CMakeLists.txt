tellonav_library(tellonav_feature_mapping
  SOURCES alignment.cpp colmap.cpp scan.cpp trajectory.cpp triangulate.cpp
  PUBLIC tellonav_config tellonav_survey)
tellonav_optimise_lightly(tellonav_feature_mapping)
