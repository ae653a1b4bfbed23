tellonav_library(tellonav_features
  SOURCES bands.cpp corners.cpp feature_map.cpp feature_matcher.cpp feature_search.cpp feature_tracker.cpp orb.cpp patch.cpp
          pyramid.cpp recogniser.cpp
  PUBLIC tellonav_landmarks)
