// The camera pose from detected markers, in four steps:
//
//   1. NPnP on all corners, refined on reprojection error.
//   2. If some markers are gross outliers, a consensus search over pairs of markers, like RANSAC.
//   3. Generalised least squares (pose_fit.h), with a likelihood ratio test for a slightly displaced marker.
//   4. A test for the two-fold pose ambiguity of a small planar target.
#pragma once

#include <span>
#include <vector>

#include "landmarks/landmark_map.h"
#include "landmarks/quad.h"
#include "localize/pose_fit.h"
#include "npnp/npnp.h"

namespace tellonav {

/// Gives one pose with a covariance. It rejects markers whose position disagrees with the others.
/// It keeps its buffers between calls; use it from one thread.
class MarkerPoseSolver {
 public:
  /// All must outlive the solver. If `self_calibration` is given, `map` and `lens` must be its own.
  MarkerPoseSolver(const LandmarkMap& map, const Lens& lens, const SelfCalibration* self_calibration = nullptr);

  /// `predicted` breaks ties and saves time. It never overrules the markers.
  Fix solve(std::span<const Detection> detections, const std::optional<Pose>& predicted);

  /// Whether the last solve used the detection at this index.
  bool used(std::size_t detection) const;
  /// Appends the markers that it used.
  void list_used(std::vector<MarkerObservation>& observations) const;
  /// The generalised least squares fit of the last solve.
  PoseFit& model() { return model_; }

 private:
  struct View {
    std::size_t detection;
    const Marker* marker;
    Quad quad;
    std::array<Observation, 4> corners;
    std::array<Eigen::Vector3d, 4> rays;
    double side_px;
    bool used;
    bool used_by_best;
    double error_score;  // Larger is worse. After use_agreeing(), 1 is the limit for an inlier.
  };
  /// The result of ordinary least squares.
  struct Fit {
    Pose world_T_camera;
    Linearisation error;
    bool certified;
  };

  void collect(std::span<const Detection> detections);
  int count_used() const;
  MarkerObservation observation_of(const View& view) const;
  /// NPnP on the used views, refined. Leaves their corners in observations_.
  std::optional<Fit> fit_used(const std::optional<Pose>& predicted);
  /// Uses the views that roughly agree with the pose, at most one of each id. Returns a score: lower is better.
  double use_agreeing(const Pose& world_T_camera);
  /// Uses the largest group of views that agree. False if another group scores about as well.
  bool use_consensus(const std::optional<Pose>& predicted);
  /// Moves the pose to the generalised least squares solution for the used views.
  bool fit_generalised(PoseFit& model, Pose& world_T_camera) const;
  /// Rejects the used view that agrees least, if the others show that it is displaced. If so, call fit_generalised()
  /// afterwards.
  bool drop_displaced(Fit& fit, const Pose& gls_pose);
  /// The other tilt of the used markers' plane, if there is such a minimum.
  std::optional<Fit> other_tilt(const Fit& fit) const;
  /// If both tilts fit, `gls_pose` becomes the more probable pose, and the other is returned.
  std::optional<Pose> choose_tilt(Fit& fit, Pose& gls_pose, const std::optional<Pose>& predicted);

  const LandmarkMap* map_;
  const Lens* lens_;
  PoseFit model_;
  PoseFit trial_;  // For the test of one marker, so that the model still stands if the marker passes.
  std::vector<View> views_;
  std::vector<npnp::Correspondence> correspondences_;
  std::vector<Observation> observations_;
};

}  // namespace tellonav
