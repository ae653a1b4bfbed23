#include "localize/visibility.h"

#include "landmarks/features/feature_map.h"

namespace tellonav {
namespace {

constexpr float kLeastReadableCellPx = 2.0F;
constexpr float kEdgeOfViewPx = 8.0F;
constexpr std::size_t kMostPointsToProject = 8000;
constexpr int kSpotsForAFirmPose = 45;  // Three times what the solver asks, since some are not found.

}  // namespace

Visibility::Visibility(const LandmarkMap& map, const Calibration& calibration)
    : map_(&map), lens_(calibration), solver_(map, lens_) {}

Fix Visibility::from(const Pose& world_T_camera) {
  const Calibration& camera = lens_.calibration();
  const Pose camera_T_world = world_T_camera.inverse();
  const float least_width = kLeastReadableCellPx * static_cast<float>(map_->dictionary().side + 2);
  std::vector<Detection> detections;
  for (const Marker& marker : map_->markers()) {
    const auto quad = project(marker, lens_, camera_T_world);
    if (quad && is_inside(*quad, camera.width, camera.height, kEdgeOfViewPx) && narrow_width_of(*quad) >= least_width) {
      detections.push_back({marker.id, *quad});
    }
  }
  Fix fix = solver_.solve(detections, world_T_camera);
  if (map_->features() == nullptr) return fix;

  const std::vector<MapPoint>& points = map_->features()->points;
  const FeatureView view(lens_, world_T_camera);
  std::vector<FeatureMatch> visible;
  for (std::size_t i = 0; i < points.size(); i += 1 + points.size() / kMostPointsToProject) {
    if (const auto seen = view.see(points[i], 0, points[i].size)) visible.push_back(*seen);
  }
  fix.features = count_occupied_cells(visible, camera);
  if (fix.features >= kSpotsForAFirmPose / 2) {
    fix.status = std::min(fix.status, fix.features >= kSpotsForAFirmPose ? FixStatus::ok : FixStatus::weak);
  }
  return fix;
}

}  // namespace tellonav
