// The steps that teaching by markers and teaching a bare room share.
#pragma once

#include "mapping/bundle_adjustment/motion.h"
#include "mapping/teach/taught_room.h"
#include "mapping/teach/walked_route.h"

namespace tellonav {

[[noreturn]] inline void refuse(const std::string& message) { throw std::runtime_error(message); }

/// The configured calibration, if there is one for these frames.
std::optional<Calibration> borrowed_lens(const Config& config, const Recording& walk);

/// Adds what is configured of the readout and the mount.
mapping::Rig seated(mapping::Rig rig, const Config& config);

/// Reports the lens, the readout, the mount and the latency, and changes them. Returns the mount as it now is.
Pose take_rig(const mapping::Rig& rig, const Config& config, const Recording& walk, TaughtRoom& lesson);

/// Of the body, on the Tello's clock.
std::vector<Step> steps_of(const std::vector<mapping::SurveyFrame>& located, const mapping::Rig& rig,
                           const Pose& body_T_camera);

/// `advice` ends any refusal.
Route route_of(std::span<const Step> steps, const Config& config, const std::string& advice, TaughtRoom& lesson);

TaughtRoom teach_by_markers(const Recording& walk, const Config& config);
/// Only a laptop's build has it. It takes the features out of the walk.
TaughtRoom teach_markerless_room(Recording& whole, const Config& config);

}  // namespace tellonav
