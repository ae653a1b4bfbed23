tellonav_library(tellonav_flight
  SOURCES axis_filter.cpp controller.cpp drone_watch.cpp estimator.cpp flight_core.cpp landing.cpp pose_watch.cpp
          reasons.cpp route_follower.cpp sequencer.cpp supervisor.cpp
  PUBLIC tellonav_geometry tellonav_tello)
