#pragma once

#include <span>
#include <vector>

#include "landmarks/features/feature_map.h"
#include "localize/refine.h"
#include "npnp/npnp.h"

namespace tellonav {

/// How far the camera moves while a rolling shutter reads a frame, as a step of refine.h.
using ShutterMotion = Vector6d;

/// Feature matches, many of them wrong, to one pose with a covariance. It keeps its buffers between calls; use it from
/// one thread.
class FeaturePoseSolver {
 public:
  /// Both must outlive the solver.
  FeaturePoseSolver(const FeatureMap& map, const Lens& lens);

  /// Of the frame that the next calls are about. `corners` has four for each marker, and must last until then.
  void set_frame(const ShutterMotion& motion, std::span<const Observation> corners);

  /// RANSAC, then NPnP on its inliers and on the markers that agree with them, refined. `guess` only saves time.
  /// A fix that is lost but has features holds a pose all the same, which more matches might bear out.
  Fix solve(std::span<const FeatureMatch> matches, const std::optional<Pose>& guess, int most_samples);

  /// Of the last solve.
  const std::vector<FeatureMatch>& inliers() const { return inliers_; }

 private:
  void collect(std::span<const FeatureMatch> matches, const std::optional<Pose>& guess);
  /// Fills observations_ and kept_ with what agrees with the pose. Returns the markers among them.
  int weigh(const Pose& world_T_camera);
  void judge(Fix& fix) const;

  const FeatureMap* map_;
  const Lens* lens_;
  ShutterMotion motion_ = ShutterMotion::Zero();
  std::span<const Observation> corners_;
  std::vector<FeatureMatch> matches_;
  std::vector<npnp::Correspondence> all_;  // One for each of matches_.
  std::vector<npnp::Correspondence> kept_;
  std::vector<Observation> observations_;
  std::vector<FeatureMatch> inliers_;
};

}  // namespace tellonav
