tellonav_library(tellonav_flight
  PUBLIC tellonav_geometry tellonav_tello)
