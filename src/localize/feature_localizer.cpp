#include "localize/feature_localizer.h"

namespace tellonav {
namespace {

constexpr int kFeaturesToRelocalise = 1400;
constexpr int kSamplesToRelocalise = 3000;
constexpr int kSamplesWithAGuess = 80;
// Another room may have the same tiles or the same poster. A right pose also explains much of the rest of the view,
// and is found in many spots of it before any pose has guided the matching.
constexpr double kLeastShareOfContestedSpots = 0.3;
constexpr double kLeastShareOfTries = 0.22;
constexpr double kLeastUnguidedSpots = 12.0;

void require(Fix& fix, double evidence, double least) {
  if (fix.status == FixStatus::lost || evidence >= least) return;
  fix.status = evidence >= 0.7 * least ? FixStatus::weak : FixStatus::lost;
  fix.problem = FixProblem::few_features;
}

}  // namespace

FeatureLocalizer::FeatureLocalizer(const FeatureMap& map, const Mender& mender)
    : lens_(&mender.lens()), matcher_(map), tracker_(map), solver_(map, mender.lens(), &mender) {}

void FeatureLocalizer::reset() {
  tracker_.forget();
  model().forget();
  last_inliers_ = 0;
}

void FeatureLocalizer::set_frame(const GreyView& image, const ShutterMotion& motion,
                                 std::span<const MarkerSight> markers) {
  pyramid_.set_image(image);
  solver_.set_frame(motion, markers);
}

void FeatureLocalizer::remember(const Fix& fix) {
  if (fix.status != FixStatus::lost) tracker_.remember(solver_.inliers(), FeatureView(*lens_, fix.world_T_camera));
}

Fix FeatureLocalizer::track_once(const Pose& predicted, FeatureTracker::Reach reach) {
  const std::vector<FeatureMatch>& matches = tracker_.track(pyramid_, FeatureView(*lens_, predicted), reach);
  Fix fix = solver_.solve(matches, predicted, kSamplesWithAGuess);
  require(fix, fix.features / std::max(1.0, 1.0 * tracker_.tries()), kLeastShareOfTries);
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
  Fix fix = solver_.solve(matcher_.match_anywhere(features), std::nullopt, kSamplesToRelocalise, true);
  const auto spots_of = [&](const std::vector<FeatureMatch>& matches) {
    return static_cast<double>(count_spots(matches, lens_->calibration()));
  };
  const double unguided_spots = spots_of(solver_.inliers());
  for (int round = 0; round < 2 && fix.features > 0; ++round) {
    fix = solver_.solve(matcher_.match_near(features, FeatureView(*lens_, fix.world_T_camera)), fix.world_T_camera,
                        kSamplesWithAGuess, round == 0);
  }
  require(fix, unguided_spots, kLeastUnguidedSpots);
  require(fix, spots_of(solver_.inliers()) / std::max(1.0, spots_of(matcher_.contested())),
          kLeastShareOfContestedSpots);
  fix.searched = true;
  remember(fix);
  last_inliers_ = 0;
  return fix;
}

}  // namespace tellonav
