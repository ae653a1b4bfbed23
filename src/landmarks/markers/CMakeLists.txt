tellonav_library(tellonav_markers
  SOURCES blobs.cpp dark_runs.cpp edge_fit.cpp marker_bits.cpp marker_guess.cpp marker_search.cpp marker_tracker.cpp
  PUBLIC tellonav_landmarks)
