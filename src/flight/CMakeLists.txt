tellonav_library(tellonav_flight
  SOURCES axis_filter.cpp controller.cpp curves.cpp drone_watch.cpp estimator.cpp flight_core.cpp landing.cpp
          live_follower.cpp pace.cpp pose_watch.cpp reasons.cpp rehearsal.cpp route_follower.cpp sequencer.cpp
          supervisor.cpp
  PUBLIC tellonav_geometry tellonav_tello)
