#include "localize/feature_localizer.h"

#include <utility>

namespace tellonav {
namespace {

constexpr double kMinShareOfTries = 0.22;  // A guess: the share of its points that a correctly tracked pose finds.

// In ARMv6 instructions: the most that a frame may take in real time, and about what an attempt at tracking takes.
constexpr double kFrameBudget = 30e6;
constexpr double kCostOfTracking = 7e6;

}  // namespace

FeatureLocalizer::FeatureLocalizer(const FeatureMap& map, const SelfCalibration& self_calibration, Timing timing)
    : map_(&map),
      lens_(&self_calibration.lens()),
      timing_(timing),
      tracker_(map),
      solver_(map, self_calibration.lens(), &self_calibration),
      relocaliser_(map, self_calibration.lens(), solver_) {}

void FeatureLocalizer::reset() {
  tracker_.forget();
  relocaliser_.cancel();
  searches_at_once_ = false;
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
  motion_ = motion;
  markers_ = markers;
  has_tracked_ = false;
  if (!std::exchange(has_searched_, false)) relocaliser_.cancel();
}

Fix FeatureLocalizer::track(const Pose& predicted) {
  has_tracked_ = true;
  solver_.set_frame(motion_, markers_);
  const Pose guess = solver_.improve(tracker_.find_roughly(pyramid_, FeatureView(*lens_, predicted)), predicted);
  Fix fix = solver_.solve(tracker_.track(pyramid_, FeatureView(*lens_, guess)), guess);
  require_evidence(fix, fix.features / std::max(1.0, 1.0 * tracker_.tries()), kMinShareOfTries);
  if (fix.status == FixStatus::lost) return fix;
  if (fix.status == FixStatus::ok) searches_at_once_ = false;
  const FeatureView view(*lens_, fix.world_T_camera);
  tracker_.remember(pyramid_, solver_.inliers(), view);
  tracker_.renew(pyramid_, view);
  return fix;
}

Fix FeatureLocalizer::relocalise() {
  has_searched_ = true;
  const bool is_of_this_frame = searches_at_once_ || !relocaliser_.is_under_way();
  if (is_of_this_frame) relocaliser_.start(pyramid_.octave(0), motion_, markers_);
  const bool has_budget = timing_ == Timing::real_time && !searches_at_once_;
  Fix fix = relocaliser_.advance(has_budget ? kFrameBudget - (has_tracked_ ? kCostOfTracking : 0.0) : kInfinity)
                .value_or(Fix{.problem = FixProblem::unknown_view});
  if (fix.status == FixStatus::ok) {
    tracker_.forget();
    tracker_.remember(relocaliser_.pyramid(), solver_.inliers(), FeatureView(*lens_, fix.world_T_camera));
  }
  if (fix.status != FixStatus::lost && !is_of_this_frame) {
    fix = fix.status == FixStatus::ok ? track(Pose(fix.world_T_camera)) : Fix{.problem = fix.problem};
    searches_at_once_ = fix.status != FixStatus::ok;
  }
  fix.searched = true;
  return fix;
}

}  // namespace tellonav
