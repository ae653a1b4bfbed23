// Ties located frames to the Tello's own attitude.
#pragma once

#include "flight_log/log_records.h"
#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

/// From their neighbours' poses. The frames are in order of time.
void find_velocities(const std::vector<SurveyFrame*>& frames);

/// Searches for the lateness and the mount at which the two turn alike, makes those the rig's first guesses where they
/// are far from the old, and gives each frame its attitude. Both lists are in order of time, and a frame may lack a
/// pose. With `finds_up`, the map may lie any way. False, with nothing changed, if they are too few or do not turn
/// alike.
bool attach_attitudes(const std::vector<SurveyFrame*>& frames, const std::vector<records::StateIn>& states,
                      bool finds_up, Rig& rig);

}  // namespace tellonav::mapping
