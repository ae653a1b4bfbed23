tellonav_library(tellonav_features
  PUBLIC tellonav_landmarks)
