// The steps that teaching by markers and teaching by natural features share.
#pragma once

#include "mapping/bundle_adjustment/motion_survey.h"
#include "mapping/teach/taught_space.h"

namespace tellonav {

[[noreturn]] inline void refuse(const std::string& message) { throw std::runtime_error(message); }

/// Refuses a walk that is too short, and restamps any other.
void prepare_walk(Recording& walk, const Config& config);

/// The configured calibration, if there is one for these frames.
std::optional<Calibration> configured_lens(const Config& config, const Recording& walk);

/// Sets the rig's initial readout time and mount from the configuration.
mapping::Rig with_configured_mounting(mapping::Rig rig, const Config& config);

/// Reports the lens, the readout time, the mount and the latency, and records the changes to the configuration. Returns
/// the resulting mount.
Pose apply_rig(const mapping::Rig& rig, const Config& config, const Recording& walk, TaughtRoom& room);

/// The poses of the drone's body, with times on the Tello's clock.
std::vector<Step> steps_of(const std::vector<mapping::SurveyFrame>& located, const mapping::Rig& rig,
                           const Pose& body_T_camera);

/// Makes the route through the pauses. `advice` is appended to the message of any refusal. A walk that was
/// cut short before its first pause gets a hover, so that its map is not lost. `can_start` is false
/// if the daemon would find no pose where the walk began.
Route route_of(std::span<const Step> steps, const Recording& walk, const Config& config, bool can_start,
               const std::string& advice, TaughtRoom& room);

TaughtRoom teach_by_markers(const Recording& walk, const Config& config);
/// Only a laptop's build has it. It takes the features out of the walk.
TaughtRoom teach_markerless_room(Recording& whole, const Config& config);

/// Only a laptop's build has it. Adds the lines of sight to the features that those frames of the walk have. The
/// frames' poses are known, from markers.
void add_features_in_view(const Recording& walk, const std::vector<mapping::SurveyFrame>& located,
                          const mapping::Rig& rig, const Pose& map_T_world, mapping::SpaceEvidence& evidence);

struct Extension {
  LandmarkMap map;
  std::vector<Step> steps;
  mapping::SpaceEvidence lines_of_sight;
};

/// The same two, for a walk that extends the set-up's map.
Extension extend_by_markers(const Recording& walk, const Setup& setup, const mapping::Rig& rig, TaughtRoom& room);
Extension extend_by_features(Recording& whole, const Setup& setup, const mapping::Rig& rig, TaughtRoom& room);

}  // namespace tellonav
