#pragma once

#include <span>
#include <vector>

#include "landmarks/landmark_map.h"
#include "landmarks/quad.h"
#include "localize/refine.h"
#include "npnp/npnp.h"

namespace tellonav {

/// Sightings to one pose with a covariance, leaving out markers that are not where the rest say.
/// It keeps its buffers between calls; use it from one thread.
class MarkerPoseSolver {
 public:
  /// Both must outlive the solver.
  MarkerPoseSolver(const LandmarkMap& map, const Lens& lens);

  /// `predicted` breaks ties and saves time. It never overrules the markers.
  Fix solve(std::span<const Sighting> sightings, const std::optional<Pose>& predicted);

  /// Whether the last solve used the sighting at this index.
  bool used(std::size_t sighting) const;
  /// Appends the corners that it used, each weighted by its inverse variance.
  void list_corners(const Pose& world_T_camera, std::vector<Observation>& corners) const;

 private:
  struct View {
    std::size_t sighting;
    const Marker* marker;
    std::array<Observation, 4> corners;
    std::array<Eigen::Vector3d, 4> rays;
    double side_px;
    bool used;
    bool used_by_best;
    double misfit;  // The squared error over what is still plausible.
  };
  struct Fit {
    Pose world_T_camera;
    Linearisation error;
    bool certified;
  };

  void collect(std::span<const Sighting> sightings);
  int count_used() const;
  /// NPnP on the used views, refined. Leaves their corners in observations_.
  std::optional<Fit> fit_used(const std::optional<Pose>& predicted);
  /// Uses the views that roughly agree with the pose, at most one of each id. Returns a score: lower is better.
  double use_agreeing(const Pose& world_T_camera);
  /// Uses the largest group of views that agree. False if another group has as good a claim.
  bool use_consensus(const std::optional<Pose>& predicted);
  /// Drops views that spoil an otherwise good fit. False if it is unclear which of them does.
  bool drop_displaced(std::optional<Fit>& fit);
  /// The other tilt of the used markers' plane, if there is such a minimum.
  std::optional<Fit> other_tilt(const Fit& fit) const;
  double bias_sigma(const Pose& world_T_camera, const Matrix6d& unit_covariance) const;
  Fix describe(Fit fit, bool agreed, const std::optional<Pose>& predicted) const;

  const LandmarkMap* map_;
  const Lens* lens_;
  std::vector<View> views_;
  std::vector<npnp::Correspondence> correspondences_;
  std::vector<Observation> observations_;
};

}  // namespace tellonav
