#include "localize/relocaliser.h"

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
constexpr double kMinUnguidedCells = 12.0;

// In ARMv6 instructions, counted under emulation and rounded up.
constexpr double kCostOfALevelsPixel = 32.0;
constexpr double kCostOfAFeature = 12e3;
constexpr double kCostOfALookUp = 30e3;
constexpr double kCostOfRansac = 2e6;
constexpr double kCostOfPairing = 11e6;
constexpr double kCostOfVerifying = 13e6;  // With that of tracking the newest frame from its result.

}  // namespace

void require_evidence(Fix& fix, double evidence, double least) {
  if (fix.status == FixStatus::lost || evidence >= least) return;
  fix.status = evidence >= 0.7 * least ? FixStatus::weak : FixStatus::lost;
  fix.problem = FixProblem::few_features;
}

Relocaliser::Relocaliser(const FeatureMap& map, const Lens& lens, FeaturePoseSolver& solver)
    : map_(&map), lens_(&lens), solver_(&solver), matcher_(map) {}

void Relocaliser::start(const GreyView& image, const ShutterMotion& motion,
                        std::span<const MarkerObservation> markers) {
  image_.assign(image);
  pyramid_.set_image(image_.view());
  motion_ = motion;
  markers_.assign(markers.begin(), markers.end());
  search_.clear();
  matcher_.clear();
  stage_ = Stage::extract;
  extracted_levels_ = matched_levels_ = 0;
  wanted_cells_ = kPlentyOfCells;
  result_ = {.problem = FixProblem::unknown_view};
}

double Relocaliser::cost_of_next_step() const {
  if (stage_ == Stage::pair) return kCostOfPairing;
  if (stage_ == Stage::verify) return kCostOfVerifying;
  const int level = kLevelOrder[stage_ == Stage::match ? matched_levels_ : extracted_levels_];
  const int features = FeatureSearch::share_of(level, kFeaturesToRelocalise);
  if (stage_ == Stage::match) return kCostOfALookUp * features + kCostOfRansac;
  return kCostOfALevelsPixel * (pyramid_.size() / Pyramid::kScales[level]).prod() + kCostOfAFeature * features;
}

Relocaliser::Stage Relocaliser::match_level() {
  const auto features = search_.add_level(pyramid_, kLevelOrder[matched_levels_++], kFeaturesToRelocalise);
  const bool is_last = matched_levels_ == Pyramid::kLevels;
  const Stage next_level = matched_levels_ < extracted_levels_ ? Stage::match : Stage::extract;
  const auto& matches = matcher_.match_anywhere(features);
  const auto rough = solver_->solve_roughly(matches, std::nullopt, is_last ? kAtTheLastLevel : kAtEachLevel);
  if (!rough) return matched_levels_ >= kUsualLevels ? Stage::idle : next_level;
  rough_ = *rough;
  rough_cells_ = count_occupied_cells(solver_->inliers(), lens_->calibration());
  is_unambiguous_ = 2 * solver_->inliers().size() >= matches.size();
  if (!is_last && (rough_cells_ < wanted_cells_ || (!is_unambiguous_ && matched_levels_ < kUsualLevels)))
    return next_level;
  return extracted_levels_ < kUsualLevels ? Stage::extract_for_pairing : Stage::pair;
}

Relocaliser::Stage Relocaliser::verify() {
  const Pose guess = solver_->solve_roughly(matcher_.match_paired(nullptr), rough_, kTightly).value_or(rough_);
  const FeatureView view(*lens_, guess);
  result_ = solver_->solve(matcher_.match_paired(&view), guess);
  const auto cells_of = [&](std::span<const FeatureMatch> matches) {
    return 1.0 * count_occupied_cells(matches, lens_->calibration());
  };
  require_evidence(result_, rough_cells_, kMinUnguidedCells);
  require_evidence(result_, cells_of(solver_->inliers()) / std::max(1.0, cells_of(matcher_.expected_features())),
                   kMinShareOfExpectedCells);
  if (result_.status != FixStatus::lost && has_other_tilt(*map_, solver_->inliers(), *lens_, result_.world_T_camera)) {
    result_.status = FixStatus::weak;
    result_.problem = FixProblem::ambiguous;
  }
  if (result_.status == FixStatus::ok || matched_levels_ == Pyramid::kLevels) return Stage::idle;
  wanted_cells_ = 2 * rough_cells_;
  return matched_levels_ < extracted_levels_ ? Stage::match : Stage::extract;
}

Relocaliser::Stage Relocaliser::step() {
  if (stage_ == Stage::match) return match_level();
  if (stage_ == Stage::verify) return verify();
  if (stage_ == Stage::pair) {
    matcher_.pair_near(search_.features(), FeatureView(*lens_, rough_),
                       is_unambiguous_ ? kUnambiguousReachPx : kAmbiguousReachPx);
    return Stage::verify;
  }
  search_.add_level(pyramid_, kLevelOrder[extracted_levels_++], kFeaturesToRelocalise);
  if (stage_ == Stage::extract) return Stage::match;
  return extracted_levels_ < kUsualLevels ? Stage::extract_for_pairing : Stage::pair;
}

std::optional<Fix> Relocaliser::advance(double budget) {
  solver_->set_frame(motion_, markers_);
  for (bool is_first = true; is_under_way(); is_first = false) {
    budget -= cost_of_next_step();
    if (budget < 0.0 && !is_first) return std::nullopt;
    stage_ = step();
  }
  return result_;
}

}  // namespace tellonav
