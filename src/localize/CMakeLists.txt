tellonav_library(tellonav_localize
  SOURCES localizer.cpp marker_pose.cpp refine.cpp vision.cpp
  PUBLIC npnp tellonav_landmarks)
