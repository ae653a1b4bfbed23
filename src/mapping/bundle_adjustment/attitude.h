// Hand-eye and time calibration between the camera's poses and the attitude that the Tello reports.
#pragma once

#include "flight_log/log_records.h"
#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

/// Sets each frame's velocity from its neighbours' poses. The frames are in order of time.
void find_velocities(const std::vector<SurveyFrame*>& frames);

/// Searches for the time offset and the mount at which the camera's rotations best match the Tello's. The offset
/// becomes the rig's initial value, and so does the mount if it is far from the old one. Each frame then gets its
/// attitude. Both lists are in order of time, and a frame may lack a pose. With `finds_up`, the map's z need not be up.
/// Returns false, and changes nothing, if there are too few rotations or they do not match.
bool attach_attitudes(const std::vector<SurveyFrame*>& frames, const std::vector<records::StateIn>& states,
                      bool finds_up, Rig& rig);

}  // namespace tellonav::mapping
