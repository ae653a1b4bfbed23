#include "mapping/sfm/relocalisation.h"

#include "landmarks/features/feature_matcher.h"
#include "localize/feature_pose.h"

namespace tellonav::mapping {
namespace {

// These are guesses.
constexpr double kClearOfAMirror = 0.25;  // Of the usual distance to what is in view.
constexpr int kMinMirroredCells = 10;

class UnguidedLocator {
 public:
  UnguidedLocator(const FeatureMap& map, const Calibration& camera)
      : lens_(camera), matcher_(map), solver_(map, lens_) {}

  std::optional<Pose> locate(const std::vector<Feature>& features) {
    matcher_.clear();
    return solver_.solve_roughly(matcher_.match_anywhere(features), std::nullopt,
                                 {1500, lens_.calibration().width / 200.0, true});
  }
  std::span<const FeatureMatch> inliers() const { return solver_.inliers(); }

 private:
  Lens lens_;
  FeatureMatcher matcher_;
  FeaturePoseSolver solver_;
};

}  // namespace

bool can_relocalise(const Reconstruction& model, const FeatureMap& map, int frame) {
  constexpr int kMinCells = 24;  // Twice what the localiser demands, as a margin for other light and another place.
  const Calibration& camera = model.lens().calibration();
  UnguidedLocator locator(map, camera);
  return locator.locate(model.features_of(frame)) && count_occupied_cells(locator.inliers(), camera) >= kMinCells;
}

std::vector<Reflection> find_reflections(const Recording& sequence, const Reconstruction& model,
                                         const FeatureMap& map) {
  using Eigen::Vector3d;
  if (map.points.empty()) return {};
  Calibration turned = model.lens().calibration();
  turned.cx = turned.width - 1 - turned.cx;
  UnguidedLocator locator(map, turned);
  const double range = model.median_range();
  std::vector<Reflection> reflections;
  for (std::size_t i = 0; i < sequence.views.size(); ++i) {
    const auto& real = model.frames[i].world_T_camera;
    if (!real || sequence.views[i].mirrored.empty()) continue;
    const auto mirrored = locator.locate(sequence.views[i].mirrored);
    if (!mirrored) continue;
    const Vector3d normal = (mirrored->translation() - real->translation()).normalized();
    const Vector3d middle = 0.5 * (mirrored->translation() + real->translation());
    const Eigen::Matrix3d reflected = (Eigen::Matrix3d::Identity() - 2.0 * normal * normal.transpose()) *
                                      real->linear() * Vector3d(-1.0, 1.0, 1.0).asDiagonal();
    // A symmetric poster is its own reflection, in a plane through its middle that is seen edge on. Such matches are
    // ignored.
    std::vector<FeatureMatch> clear;
    Vector3d sum = Vector3d::Zero();
    for (const FeatureMatch& match : locator.inliers()) {
      const Vector3d point = map.points[match.point].position.cast<double>();
      const double beyond = normal.dot(point - middle);
      const Vector3d from = (beyond > 0.0 ? real : mirrored)->translation();
      if (std::abs(beyond) < kClearOfAMirror * range || std::abs(normal.dot((point - from).normalized())) < 0.6)
        continue;
      clear.push_back(match);
      sum += from + (point - from) * normal.dot(middle - from) / normal.dot(point - from);
    }
    if (angle_between(reflected, mirrored->linear()) < radians(4.0) &&
        count_occupied_cells(clear, turned) >= kMinMirroredCells)
      reflections.push_back({sum / static_cast<double>(clear.size()), normal});
  }
  return reflections;
}

}  // namespace tellonav::mapping
