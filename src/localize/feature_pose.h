#pragma once

#include <span>
#include <vector>

#include "landmarks/features/feature_map.h"
#include "localize/pose_fit.h"
#include "npnp/npnp.h"

namespace tellonav {

/// How far the camera moves while a rolling shutter reads a frame, as a step of refine.h.
using ShutterMotion = Vector6d;

/// Feature matches, many of them wrong, to one pose with a covariance. It keeps its buffers between calls; use it from
/// one thread.
class FeaturePoseSolver {
 public:
  /// All must outlive the solver. With a `mender`, the lens is its own.
  FeaturePoseSolver(const FeatureMap& map, const Lens& lens, const Mender* mender = nullptr);

  /// Of the frame that the next calls are about. `markers` must last until then.
  void set_frame(const ShutterMotion& motion, std::span<const MarkerSight> markers);

  /// RANSAC, then NPnP on its inliers and on the markers that agree with them, then the model. `guess` only saves time.
  /// A fix that is lost but has features holds a pose all the same, which more matches might bear out.
  /// A `rough` one is only to guide the next matching.
  Fix solve(std::span<const FeatureMatch> matches, const std::optional<Pose>& guess, int most_samples,
            bool rough = false);

  /// Of the last solve.
  const std::vector<FeatureMatch>& inliers() const { return inliers_; }
  PoseFit& model() { return model_; }

 private:
  void collect(std::span<const FeatureMatch> matches, const std::optional<Pose>& guess);
  /// Hands what roughly agrees with the pose to the model, kept_ and inliers_. Returns the markers among it.
  int select(const Pose& world_T_camera);
  double most_ok_sigma(const Pose& world_T_camera) const;

  const FeatureMap* map_;
  const Lens* lens_;
  ShutterMotion motion_ = ShutterMotion::Zero();
  PoseFit model_;
  std::span<const MarkerSight> markers_;
  std::vector<FeatureMatch> matches_;
  std::vector<npnp::Correspondence> all_;  // One for each of matches_.
  std::vector<npnp::Correspondence> kept_;
  std::vector<Observation> observations_;
  std::vector<FeatureMatch> inliers_;
};

}  // namespace tellonav
