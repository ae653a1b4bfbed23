#include "localize/visibility.h"

#include "landmarks/features/feature_map.h"

namespace tellonav {
namespace {

constexpr float kMinReadableCellPx = 2.0F;         // The sampling limit: two pixels for each cell of a marker.
constexpr float kEdgeOfViewPx = 8.0F;              // A guess at the margin that a marker needs inside the frame.
constexpr std::size_t kMaxPointsToProject = 8000;  // A larger map is subsampled, to bound the time.
// Three times what the solver needs: a guess, since not every feature is found.
constexpr int kCellsForAValidPose = 45;

}  // namespace

Visibility::Visibility(const LandmarkMap& map, const Calibration& calibration)
    : map_(&map), lens_(calibration), solver_(map, lens_) {}

std::vector<Detection> Visibility::markers_in_view(const Pose& world_T_camera) const {
  const Calibration& camera = lens_.calibration();
  const Pose camera_T_world = world_T_camera.inverse();
  const float least_width = kMinReadableCellPx * static_cast<float>(map_->dictionary().side + 2);
  std::vector<Detection> detections;
  for (const Marker& marker : map_->markers()) {
    const auto quad = project(marker, lens_, camera_T_world);
    if (quad && is_inside(*quad, camera.width, camera.height, kEdgeOfViewPx) && narrow_width_of(*quad) >= least_width) {
      detections.push_back({marker.id, *quad});
    }
  }
  return detections;
}

double Visibility::quality(const Pose& world_T_camera) const {
  // These are guesses.
  constexpr double kPlentyOfMarkers = 3.0;
  constexpr double kPlentyOfPoints = 300.0;
  constexpr std::size_t kSampledPoints = 500;

  double quality = static_cast<double>(markers_in_view(world_T_camera).size()) / kPlentyOfMarkers;
  if (map_->features() == nullptr) return std::min(quality, 1.0);
  const std::vector<MapPoint>& points = map_->features()->points;
  const FeatureView view(lens_, world_T_camera);
  const std::size_t stride = 1 + points.size() / kSampledPoints;
  for (std::size_t i = 0; i < points.size() && quality < 1.0; i += stride) {
    if (view.see(points[i], 0, points[i].size)) quality += static_cast<double>(stride) / kPlentyOfPoints;
  }
  return std::min(quality, 1.0);
}

Fix Visibility::next_along_path(const Pose& world_T_camera) {
  Fix fix = from(world_T_camera);
  if (fix.markers > 0) solver_.model().remember_factors();
  return fix;
}

Fix Visibility::from(const Pose& world_T_camera) {
  Fix fix = solver_.solve(markers_in_view(world_T_camera), world_T_camera);
  if (map_->features() == nullptr) return fix;

  const std::vector<MapPoint>& points = map_->features()->points;
  const FeatureView view(lens_, world_T_camera);
  std::vector<FeatureMatch> visible;
  for (std::size_t i = 0; i < points.size(); i += 1 + points.size() / kMaxPointsToProject) {
    if (const auto seen = view.see(points[i], 0, points[i].size)) visible.push_back(*seen);
  }
  fix.features = count_occupied_cells(visible, lens_.calibration());
  if (fix.features >= kCellsForAValidPose / 2) {
    fix.status = std::min(fix.status, fix.features >= kCellsForAValidPose ? FixStatus::ok : FixStatus::weak);
  }
  return fix;
}

}  // namespace tellonav
