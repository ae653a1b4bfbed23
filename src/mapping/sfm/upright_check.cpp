#include "mapping/sfm/upright_check.h"

#include <fmt/core.h>

#include "config/text_file.h"
#include "geometry/angles.h"

namespace tellonav::mapping {
namespace {

// These values are guesses.
constexpr double kClearlyMore = 1.5;
constexpr double kMinTiltRad = radians(10.0);
constexpr double kMaxReachM = 2.2;  // From the floor to a raised hand.

}  // namespace

void check_upright(const std::vector<NamedFrame>& frames, const Similarity& level, const Messages& messages) {
  Eigen::AlignedBox3d path;
  Eigen::AlignedBox3d views;  // Round the unit vectors along which the camera looked.
  for (const NamedFrame& frame : frames) {
    if (!frame.world_T_camera) continue;
    path.extend(level * frame.world_T_camera->translation());
    views.extend(level.motion.linear() * frame.world_T_camera->linear().col(2));
  }
  // The first camera faces along x, so a pan or a step to the side is along y.
  const bool tilts = views.sizes().z() > std::max(kMinTiltRad, kClearlyMore * views.sizes().y());
  const bool pans = views.sizes().y() > std::max(kMinTiltRad, kClearlyMore * views.sizes().z());
  const bool climbs = path.sizes().z() > std::min(kMaxReachM, kClearlyMore * path.sizes().y());
  if (pans || (!tilts && !climbs)) return;
  const std::string message = fmt::format(
      "the pictures {} on their side, with no rotation tag that says so. If they are upright, the camera "
      "moved {:.2f} m up and down and {:.2f} m sideways{}. Give --anchor or --point, which do not depend on how it was "
      "held.",
      tilts && climbs ? "seem to lie" : "may lie", path.sizes().z(), path.sizes().y(),
      tilts ? ", and tilted more than it panned" : "");
  if (tilts && climbs) throw InputError("--distance: " + message);
  messages.warn(message);
}

}  // namespace tellonav::mapping
