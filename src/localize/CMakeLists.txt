tellonav_library(tellonav_localize
  SOURCES feature_localizer.cpp feature_pose.cpp localizer.cpp marker_pose.cpp refine.cpp visibility.cpp vision.cpp
  PUBLIC npnp tellonav_features tellonav_markers)
