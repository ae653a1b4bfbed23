#include "mission/view_grid.h"

#include "geometry/angles.h"
#include "localize/visibility.h"

namespace tellonav {
namespace {

// These are guesses.
constexpr double kViewCellM = 0.5;
constexpr double kMaxViewPlaces = 1000.0;  // This bounds the time that the daemon takes to start.
// An obstacle this near in front of the camera hides much of its view.
constexpr double kHidingDistanceM = 0.7;
constexpr double kHiddenShare = 0.5;

constexpr double kHeadingStepRad = 2.0 * std::numbers::pi / ViewGrid::kHeadings;

}  // namespace

ViewGrid::ViewGrid(const LandmarkMap& map, const Calibration& calibration, const Pose& body_T_camera,
                   const Airspace& airspace)
    : origin_(airspace.fence().min()) {
  const Eigen::Vector3d size = airspace.fence().sizes();
  const double cell_m = std::max(kViewCellM, std::cbrt(size.prod() / kMaxViewPlaces));
  const Eigen::Vector3i count = (size / cell_m).array().round().max(1.0).cast<int>();
  cells_per_m_ = count.cast<double>().cwiseQuotient(size);
  places_ = {{Eigen::Vector3i::Zero(), count.array() - 1}, Place()};

  const Visibility visibility(map, calibration);
  for_each_in(places_.range(), [&](const Eigen::Vector3i& cell) {
    const Eigen::Vector3d position = origin_ + ((cell.cast<double>().array() + 0.5) / cells_per_m_.array()).matrix();
    Place& place = places_[cell];
    for (int heading = 0; heading < kHeadings; ++heading) {
      const Pose world_T_camera =
          make_pose(rotation_from_rpy({0.0, 0.0, heading * kHeadingStepRad}), position) * body_T_camera;
      const bool is_hidden =
          airspace.obstacle_along(position, world_T_camera.linear().col(2), kHidingDistanceM, 0.05) < kHidingDistanceM;
      place.by_heading[heading] =
          static_cast<float>(visibility.quality(world_T_camera) * (is_hidden ? kHiddenShare : 1.0));
    }
    place.best = *std::max_element(place.by_heading.begin(), place.by_heading.end());
  });
}

const ViewGrid::Place& ViewGrid::place_at(const Eigen::Vector3d& position) const {
  return places_
      [rounded_down((position - origin_).cwiseProduct(cells_per_m_)).cwiseMax(0).cwiseMin(places_.range().max())];
}

double ViewGrid::quality(const Eigen::Vector3d& position, double yaw_rad) const {
  return place_at(position).by_heading[(std::lround(wrap_angle(yaw_rad) / kHeadingStepRad) + kHeadings) % kHeadings];
}

}  // namespace tellonav
