#include "localize/feature_localizer.h"

#include "localize/planar_ambiguity.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kFeaturesToRelocalise = 1400;
// The levels that give the most matches for their cost come first.
constexpr std::array kLevelOrder{4, 2, 6, 0, 3, 1, 5, 7};
constexpr int kUsualLevels = 4;
constexpr int kPlentyOfCells = 14;
constexpr FeaturePoseSolver::Sampling kAtEachLevel{300, 3.0, true};
constexpr FeaturePoseSolver::Sampling kAtTheLastLevel{1500, 3.0, true};
// On a tiled wall, a pose that is one tile out fits nearly as well as the true one, and it projects everything else far
// from its true pixel. So guided matching searches a wide window, wider still if most matches were outliers, and its
// RANSAC threshold is tight.
constexpr FeaturePoseSolver::Sampling kTightly{300, 1.5, true};
constexpr float kUnambiguousReachPx = 20.0F;
constexpr float kAmbiguousReachPx = 45.0F;
// Another room may have the same tiles or the same poster. A correct pose also explains much of the rest of the view,
// and its matches are spread over many cells even before guided matching.
constexpr double kMinShareOfExpectedCells = 0.3;
constexpr double kMinShareOfTries = 0.22;
constexpr double kMinUnguidedCells = 12.0;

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
  const std::size_t count = std::min(inliers.size(), PointObservations::kCapacity);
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
  require(fix, fix.features / std::max(1.0, 1.0 * tracker_.tries()), kMinShareOfTries);
  if (fix.status == FixStatus::lost) return fix;
  const FeatureView view(*lens_, fix.world_T_camera);
  tracker_.remember(pyramid_, solver_.inliers(), view);
  tracker_.renew(pyramid_, view);
  return fix;
}

Fix FeatureLocalizer::confirm(const Pose& rough, int unguided_cells, bool is_unambiguous) {
  for (int i = 0; i < kUsualLevels; ++i) search_.add_level(pyramid_, kLevelOrder[i], kFeaturesToRelocalise);
  matcher_.pair_near(search_.features(), FeatureView(*lens_, rough),
                     is_unambiguous ? kUnambiguousReachPx : kAmbiguousReachPx);
  const Pose guess = solver_.solve_roughly(matcher_.match_paired(nullptr), rough, kTightly).value_or(rough);
  const FeatureView view(*lens_, guess);
  Fix fix = solver_.solve(matcher_.match_paired(&view), guess);
  const auto cells_of = [&](std::span<const FeatureMatch> matches) {
    return 1.0 * count_occupied_cells(matches, lens_->calibration());
  };
  require(fix, unguided_cells, kMinUnguidedCells);
  require(fix, cells_of(solver_.inliers()) / std::max(1.0, cells_of(matcher_.expected_features())),
          kMinShareOfExpectedCells);
  if (fix.status != FixStatus::lost && has_other_tilt(*map_, solver_.inliers(), *lens_, fix.world_T_camera)) {
    fix.status = FixStatus::weak;
    fix.problem = FixProblem::ambiguous;
  }
  return fix;
}

Fix FeatureLocalizer::relocalise() {
  search_.clear();
  matcher_.clear();
  Fix fix{.problem = FixProblem::unknown_view};
  int wanted_cells = kPlentyOfCells;
  for (int levels = 1; levels <= Pyramid::kLevels && fix.status != FixStatus::ok; ++levels) {
    const bool is_last = levels == Pyramid::kLevels;
    const auto features = search_.add_level(pyramid_, kLevelOrder[levels - 1], kFeaturesToRelocalise);
    const auto& matches = matcher_.match_anywhere(features);
    const auto rough = solver_.solve_roughly(matches, std::nullopt, is_last ? kAtTheLastLevel : kAtEachLevel);
    if (!rough && levels >= kUsualLevels) break;
    const int cells = count_occupied_cells(solver_.inliers(), lens_->calibration());
    const bool is_unambiguous = 2 * solver_.inliers().size() >= matches.size();
    if (!rough || (!is_last && (cells < wanted_cells || (!is_unambiguous && levels < kUsualLevels)))) continue;
    fix = confirm(*rough, cells, is_unambiguous);
    wanted_cells = 2 * cells;
  }
  fix.searched = true;
  if (fix.status != FixStatus::ok) return fix;
  tracker_.forget();
  tracker_.remember(pyramid_, solver_.inliers(), FeatureView(*lens_, fix.world_T_camera));
  return fix;
}

}  // namespace tellonav
