// Gives the frames of a bundle adjustment their velocities, and the attitudes that the Tello reported.
#pragma once

#include "flight_log/log_records.h"
#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

/// Sets each frame's velocity from its neighbours' poses. The frames are in order of time.
void find_velocities(const std::vector<SurveyFrame*>& frames);

/// Runs calibrate_hand_eye(). Its time offset and its stabiliser go into the rig, and so does its mount if that is far
/// from the old one. Each frame then gets its attitude. Both lists are in order of time, and a frame may lack a pose.
/// With `finds_up`, the map's z need not be up.
/// Returns false, and changes nothing, if there are too few rotations or they do not match.
bool attach_attitudes(const std::vector<SurveyFrame*>& frames, const std::vector<records::StateIn>& states,
                      bool finds_up, Bundle& bundle);

}  // namespace tellonav::mapping
