#include "mission/landing_place.h"

#include <numbers>

#include "mission/planner.h"

namespace tellonav {
namespace {

// These are guesses.
constexpr double kLandingRadiusM = 0.25;   // The drone's own radius, and the drift of a landing.
constexpr double kLowestFurnitureM = 0.2;  // Occupied cells under this are taken for the floor itself.
constexpr double kMaxLandingMoveM = 2.0;
constexpr double kLandingSearchStepM = 0.15;

bool has_obstacle_below(const Obstacles& obstacles, const Eigen::Vector3d& position, double floor_z, double radius_m) {
  Eigen::AlignedBox3d column = grown(Eigen::AlignedBox3d(position), radius_m);
  column.max().z() = position.z();
  column.min().z() = floor_z;
  const auto is_below = [&](const Eigen::AlignedBox3d& box) { return box.intersects(column); };
  if (std::any_of(obstacles.keep_out().begin(), obstacles.keep_out().end(), is_below)) return true;
  column.min().z() = floor_z + kLowestFurnitureM + 1e-6;
  return obstacles.has_known_obstacle_in(column);
}

}  // namespace

bool is_over_furniture(const Obstacles& obstacles, const FlightStatus& status, double floor_z) {
  const Eigen::Vector3d position = status.estimate->position.head<3>();
  const std::optional<double> range_m = status.drone ? status.drone->clearance_m : std::nullopt;
  return (range_m && position.z() - *range_m > floor_z + kLowestFurnitureM) ||
         has_obstacle_below(obstacles, position, floor_z, kMinClearanceM);
}

std::optional<Eigen::Vector3d> nearest_clear_floor(const Airspace& airspace, const Eigen::Vector3d& position,
                                                   double floor_z, double clearance_m) {
  const Obstacles& obstacles = *airspace.obstacles();
  for (int ring = 1; ring * kLandingSearchStepM <= kMaxLandingMoveM; ++ring) {
    for (int i = 0; i < 6 * ring; ++i) {
      const double angle = std::numbers::pi * i / (3 * ring);
      Eigen::Vector3d place =
          position + ring * kLandingSearchStepM * Eigen::Vector3d(std::cos(angle), std::sin(angle), 0.0);
      const Eigen::Vector3d low(place.x(), place.y(),
                                std::min(place.z(), floor_z + kLowestFurnitureM + kLandingRadiusM));
      if (airspace.side_clearance_m(place) >= kFenceMarginM && obstacles.distance_m(place) >= clearance_m &&
          obstacles.is_clear(place, low, kLandingRadiusM) &&
          !has_obstacle_below(obstacles, place, floor_z, kLandingRadiusM))
        return place;
    }
  }
  return std::nullopt;
}

Eigen::Vector3d above_unknown_space(const Obstacles& obstacles, const Eigen::Vector3d& position) {
  constexpr double kStepM = 0.05;
  constexpr int kMaxSteps = 10;
  for (int step = 0; step <= kMaxSteps; ++step) {
    Eigen::Vector3d above = position + step * kStepM * Eigen::Vector3d::UnitZ();
    const Obstruction what = obstacles.obstruction(above, kMinClearanceM);
    if (what == Obstruction::none) return above;
    if (what != Obstruction::unknown) break;
  }
  return position;
}

}  // namespace tellonav
