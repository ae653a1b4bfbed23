// The pose of a frame from its feature matches: RANSAC, NPnP on the inliers, and a fit of the full observation model.
#pragma once

#include <span>
#include <vector>

#include "landmarks/features/feature_map.h"
#include "localize/pose_fit.h"
#include "localize/rolling_shutter.h"
#include "npnp/npnp.h"

namespace tellonav {

/// Many of the matches may be wrong. It keeps its buffers between calls; use it from one thread.
class FeaturePoseSolver {
 public:
  struct Sampling {
    int most_samples;
    double consensus_px;
    bool best_first;  ///< The matches are sorted with the most reliable first.
  };

  /// All must outlive the solver. With a `self_calibration`, the lens is its own.
  FeaturePoseSolver(const FeatureMap& map, const Lens& lens, const SelfCalibration* self_calibration = nullptr);

  /// Describes the frame for the calls that follow. `markers` must last until those are done.
  void set_frame(const ShutterMotion& motion, std::span<const MarkerObservation> markers);

  /// The pose with its covariance. Markers that agree with the features are used too. `guess` only saves time.
  Fix solve(std::span<const FeatureMatch> matches, const Pose& guess);
  /// Only RANSAC and NPnP, which is enough to guide further matching.
  std::optional<Pose> solve_roughly(std::span<const FeatureMatch> matches, const std::optional<Pose>& guess,
                                    const Sampling& sampling);

  /// A better guess, from a few rough matches.
  Pose improve(std::span<const FeatureMatch> matches, const Pose& guess);

  /// Of the last solve.
  const std::vector<FeatureMatch>& inliers() const { return inliers_; }
  PoseFit& model() { return model_; }

 private:
  void collect(std::span<const FeatureMatch> matches, const std::optional<Pose>& guess);
  /// Puts the matches and markers that roughly agree with the pose into model_, kept_ and inliers_.
  void select(const Pose& world_T_camera);
  double most_ok_sigma(const Pose& world_T_camera) const;

  const FeatureMap* map_;
  const Lens* lens_;
  ShutterMotion motion_ = ShutterMotion::Zero();
  PoseFit model_;
  std::span<const MarkerObservation> markers_;
  std::vector<FeatureMatch> matches_;
  std::vector<npnp::Correspondence> all_;  // One for each of matches_.
  std::vector<npnp::Correspondence> kept_;
  std::vector<Observation> observations_;
  std::vector<FeatureMatch> inliers_;
  int agreeing_markers_ = 0;
  bool certified_ = false;
};

}  // namespace tellonav
