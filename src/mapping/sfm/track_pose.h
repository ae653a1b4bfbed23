#pragma once

#include "mapping/sfm/track_matcher.h"

namespace tellonav::mapping {

struct TrackPose {
  Pose world_T_camera;
  int spots = 0;             ///< Of count_spots(), that hold a match which fits. One of unknown distance counts half.
  double sigma = kInfinity;  ///< Of its position.
  double cost = kInfinity;
};

/// The likeliest pose near `start`. A match whose distance is in doubt counts only across its line, and many may be
/// wrong.
TrackPose fit_pose(const Tracks& tracks, int frame, const std::vector<TrackMatch>& matches, const Pose& start);

/// The same from wherever a consensus of the matches leads, or from `guess` if that ends better. A pose that is turned
/// more than `most_turn_rad` from the guess has no spots.
TrackPose search_pose(const Tracks& tracks, int frame, const std::vector<TrackMatch>& matches, const Pose& guess,
                      double most_turn_rad);

}  // namespace tellonav::mapping
