tellonav_library(tellonav_film
  SOURCES follower.cpp oddities.cpp reconstruct.cpp track_matcher.cpp track_pose.cpp tracks.cpp
  PUBLIC tellonav_feature_mapping)
