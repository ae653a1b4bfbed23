#include "localize/feature_localizer.h"

namespace tellonav {
namespace {

constexpr int kFeaturesToRelocalise = 1400;
constexpr std::array kLevelOrder{4, 2, 6, 0, 3, 1, 5, 7};  // The cheapest for what they give come first.
constexpr int kUsualLevels = 4;
constexpr int kPlentyOfSpots = 14;
constexpr FeaturePoseSolver::Sampling kAtEachLevel{300, 3.0, true};
constexpr FeaturePoseSolver::Sampling kAtTheLastLevel{1500, 3.0, true};
// A wall of tiles fits a pose that is one tile out nearly as well, and that pose puts all else far from its place.
// So the guided matching reaches far, the further if most matches were at odds; and its consensus is tight.
constexpr FeaturePoseSolver::Sampling kTightly{300, 1.5, true};
constexpr float kPlainReachPx = 20.0F;
constexpr float kDoubtfulReachPx = 45.0F;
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

FeatureLocalizer::FeatureLocalizer(const FeatureMap& map, const SelfCalibration& self_calibration)
    : map_(&map),
      lens_(&self_calibration.lens()),
      matcher_(map),
      tracker_(map),
      solver_(map, self_calibration.lens(), &self_calibration) {}

void FeatureLocalizer::reset() {
  tracker_.forget();
  model().reset_factors();
}

void FeatureLocalizer::sample(PointObservations& landmarks) const {
  const std::vector<FeatureMatch>& inliers = solver_.inliers();
  const std::size_t count = std::min(inliers.size(), PointObservations::kMost);
  for (std::size_t i = 0; i < count; ++i) {
    const FeatureMatch& match = inliers[i * inliers.size() / count];
    landmarks.items[i] = {map_->points[match.point].position, match.pixel, match.scale};
  }
  landmarks.count = static_cast<int>(count);
}

void FeatureLocalizer::set_frame(const GreyView& image, const ShutterMotion& motion,
                                 std::span<const MarkerObservation> markers) {
  pyramid_.set_image(image);
  solver_.set_frame(motion, markers);
}

Fix FeatureLocalizer::track(const Pose& predicted) {
  const Pose guess = solver_.improve(tracker_.find_roughly(pyramid_, FeatureView(*lens_, predicted)), predicted);
  Fix fix = solver_.solve(tracker_.track(pyramid_, FeatureView(*lens_, guess)), guess);
  require(fix, fix.features / std::max(1.0, 1.0 * tracker_.tries()), kLeastShareOfTries);
  if (fix.status == FixStatus::lost) return fix;
  const FeatureView view(*lens_, fix.world_T_camera);
  tracker_.remember(pyramid_, solver_.inliers(), view);
  tracker_.renew(pyramid_, view);
  return fix;
}

Fix FeatureLocalizer::confirm(const Pose& rough, int unguided_spots, bool is_plain) {
  for (int i = 0; i < kUsualLevels; ++i) search_.add_level(pyramid_, kLevelOrder[i], kFeaturesToRelocalise);
  matcher_.pair_near(search_.features(), FeatureView(*lens_, rough), is_plain ? kPlainReachPx : kDoubtfulReachPx);
  const Pose guess = solver_.solve_roughly(matcher_.match_paired(nullptr), rough, kTightly).value_or(rough);
  const FeatureView view(*lens_, guess);
  Fix fix = solver_.solve(matcher_.match_paired(&view), guess);
  const auto spots_of = [&](std::span<const FeatureMatch> matches) {
    return 1.0 * count_spots(matches, lens_->calibration());
  };
  require(fix, unguided_spots, kLeastUnguidedSpots);
  require(fix, spots_of(solver_.inliers()) / std::max(1.0, spots_of(matcher_.contested())),
          kLeastShareOfContestedSpots);
  return fix;
}

Fix FeatureLocalizer::relocalise() {
  search_.clear();
  matcher_.clear();
  Fix fix{.problem = FixProblem::unknown_view};
  int wanted_spots = kPlentyOfSpots;
  for (int levels = 1; levels <= Pyramid::kLevels && fix.status != FixStatus::ok; ++levels) {
    const bool is_last = levels == Pyramid::kLevels;
    const auto features = search_.add_level(pyramid_, kLevelOrder[levels - 1], kFeaturesToRelocalise);
    const auto& matches = matcher_.match_anywhere(features);
    const auto rough = solver_.solve_roughly(matches, std::nullopt, is_last ? kAtTheLastLevel : kAtEachLevel);
    if (!rough && levels >= kUsualLevels) break;
    const int spots = count_spots(solver_.inliers(), lens_->calibration());
    const bool is_plain = 2 * solver_.inliers().size() >= matches.size();
    if (!rough || (!is_last && (spots < wanted_spots || (!is_plain && levels < kUsualLevels)))) continue;
    fix = confirm(*rough, spots, is_plain);
    wanted_spots = 2 * spots;
  }
  fix.searched = true;
  if (fix.status != FixStatus::ok) return fix;
  tracker_.forget();
  tracker_.remember(pyramid_, solver_.inliers(), FeatureView(*lens_, fix.world_T_camera));
  return fix;
}

}  // namespace tellonav
