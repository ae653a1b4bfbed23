#pragma once

#include <span>
#include <vector>

#include "landmarks/landmark_map.h"
#include "landmarks/quad.h"
#include "localize/pose_fit.h"
#include "npnp/npnp.h"

namespace tellonav {

/// Detections to one pose with a covariance, leaving out markers that are not where the rest say.
/// It keeps its buffers between calls; use it from one thread.
class MarkerPoseSolver {
 public:
  /// All must outlive the solver. With a `self_calibration`, the map and the lens are its own.
  MarkerPoseSolver(const LandmarkMap& map, const Lens& lens, const SelfCalibration* self_calibration = nullptr);

  /// `predicted` breaks ties and saves time. It never overrules the markers.
  Fix solve(std::span<const Detection> detections, const std::optional<Pose>& predicted);

  /// Whether the last solve used the detection at this index.
  bool used(std::size_t detection) const;
  /// Appends the markers that it used.
  void list_used(std::vector<MarkerObservation>& sights) const;
  /// As the last solve left it.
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
    double misfit;  // The squared error over what is still plausible.
  };
  /// By plain least squares.
  struct Fit {
    Pose world_T_camera;
    Linearisation error;
    bool certified;
  };

  void collect(std::span<const Detection> detections);
  int count_used() const;
  MarkerObservation sight_of(const View& view) const;
  /// NPnP on the used views, refined. Leaves their corners in observations_.
  std::optional<Fit> fit_used(const std::optional<Pose>& predicted);
  /// Uses the views that roughly agree with the pose, at most one of each id. Returns a score: lower is better.
  double use_agreeing(const Pose& world_T_camera);
  /// Uses the largest group of views that agree. False if another group has as good a claim.
  bool use_consensus(const std::optional<Pose>& predicted);
  /// Hands the used views to the model, and moves the pose to its answer.
  bool weigh_used(Pose& world_T_camera);
  /// Drops the used view that agrees least, if the rest show it to be out of place. Either way the model is spoilt.
  bool drop_displaced(Fit& fit, const Pose& weighed);
  /// The other tilt of the used markers' plane, if there is such a minimum.
  std::optional<Fit> other_tilt(const Fit& fit) const;
  /// If both tilts fit, `weighed` becomes the likelier and the other is returned.
  std::optional<Pose> choose_tilt(Fit& fit, Pose& weighed, const std::optional<Pose>& predicted);

  const LandmarkMap* map_;
  const Lens* lens_;
  PoseFit model_;
  std::vector<View> views_;
  std::vector<npnp::Correspondence> correspondences_;
  std::vector<Observation> observations_;
};

}  // namespace tellonav
