tellonav_library(tellonav_markers
  PUBLIC tellonav_landmarks)
