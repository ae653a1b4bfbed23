#include "localize/feature_localizer.h"

namespace tellonav {
namespace {

constexpr int kFeaturesToRelocalise = 1400;
constexpr int kSamplesToRelocalise = 3000;
constexpr int kSamplesWithAGuess = 80;
// Plain corners look alike, so a wrong pose finds some near where it expects them. A right one finds most.
constexpr double kLeastShareOfNearMatches = 0.5;

void doubt(Fix& fix) {
  if (fix.status != FixStatus::ok) return;
  fix.status = FixStatus::weak;
  fix.problem = FixProblem::few_features;
}

}  // namespace

FeatureLocalizer::FeatureLocalizer(const FeatureMap& map, const Lens& lens)
    : lens_(&lens), matcher_(map), tracker_(map), solver_(map, lens) {}

void FeatureLocalizer::reset() {
  tracker_.forget();
  last_inliers_ = 0;
}

void FeatureLocalizer::set_frame(const GreyView& image, const ShutterMotion& motion,
                                 std::span<const Observation> marker_corners) {
  pyramid_.set_image(image);
  solver_.set_frame(motion, marker_corners);
}

void FeatureLocalizer::remember(const Fix& fix) {
  if (fix.status != FixStatus::lost) tracker_.remember(solver_.inliers(), FeatureView(*lens_, fix.world_T_camera));
}

Fix FeatureLocalizer::track_once(const Pose& predicted, FeatureTracker::Reach reach) {
  const std::vector<FeatureMatch>& matches = tracker_.track(pyramid_, FeatureView(*lens_, predicted), reach);
  Fix fix = solver_.solve(matches, predicted, kSamplesWithAGuess);
  if (fix.features < kLeastShareOfNearMatches * static_cast<double>(matches.size())) doubt(fix);
  return fix;
}

Fix FeatureLocalizer::track(const Pose& predicted) {
  using enum FeatureTracker::Reach;
  Fix fix = track_once(predicted, near);
  if (fix.status != FixStatus::ok || 5 * fix.features < 3 * last_inliers_) {
    const Fix rough = track_once(predicted, wide);
    fix = track_once(rough.status != FixStatus::lost ? rough.world_T_camera : predicted, near);
  }
  remember(fix);
  last_inliers_ = fix.features;
  return fix;
}

Fix FeatureLocalizer::relocalise() {
  const std::vector<Feature>& features = search_.find_all(pyramid_, kFeaturesToRelocalise);
  Fix fix = solver_.solve(matcher_.match_anywhere(features), std::nullopt, kSamplesToRelocalise);
  const int first_inliers = fix.features;
  std::size_t near_matches = 0;
  for (int round = 0; round < 2 && fix.status != FixStatus::lost; ++round) {
    const std::vector<FeatureMatch>& matches = matcher_.match_near(features, FeatureView(*lens_, fix.world_T_camera));
    near_matches = matches.size();
    fix = solver_.solve(matches, fix.world_T_camera, kSamplesWithAGuess);
  }
  if (std::getenv("TN_DEBUG"))
    std::fprintf(stderr, "reloc features %zu first %d near %zu inliers %d sigma %.3f\n", features.size(), first_inliers,
                 near_matches, fix.features, fix.position_sigma_m());
  if (fix.features < kLeastShareOfNearMatches * static_cast<double>(near_matches)) doubt(fix);
  fix.searched = true;
  remember(fix);
  last_inliers_ = 0;
  return fix;
}

}  // namespace tellonav
