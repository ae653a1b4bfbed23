#include "flight/landing_guide.h"

#include <utility>

namespace tellonav {
namespace {

// Values that have no source beside them are guesses, which the fault benchmark checks.
constexpr double kCoastMarginM = 0.6;
constexpr double kKeptShareOfClearance = 0.7;
// In the 17 s of silence, the drift of a hovering Tello has a standard deviation of over 0.2 m. This leaves three of
// those, and a gust.
constexpr double kSilenceMarginM = 1.3;
constexpr double kMaxErrorGrowthM = 0.6;
constexpr double kDescentS = 2.0;   // The Tello's own landing, from about 1 m.
constexpr int kMaxSignChanges = 4;  // A reversal and a false alarm, each of them undone.
constexpr double kApproachM_S = 0.4;

}  // namespace

bool LandingGuide::coasts_towards_fence(const Estimate& estimate, const Airspace& airspace) {
  const double now_m = airspace.side_clearance_m(estimate.position.head<3>());
  const double at_rest_m = airspace.side_clearance_m(estimate.resting_position(kDescentS));
  return now_m > 0.0 && at_rest_m < std::min(kCoastMarginM, kKeptShareOfClearance * now_m);
}

std::optional<Reference> LandingGuide::reference(const Estimate& estimate, const Airspace& airspace, Landing::Way way,
                                                 bool is_seen, int sign_changes) {
  const Eigen::Vector3d position = estimate.position.head<3>();
  if (!place_) place_ = position.head<2>();
  if (way != Landing::Way::approach && airspace.side_clearance_m(position) > 0.0) {
    const Eigen::Vector3d place(place_->x(), place_->y(), position.z());
    const bool drifts_unchecked = way == Landing::Way::throttle || !is_seen;
    Eigen::Vector3d step = airspace.nearest_inside(place, drifts_unchecked ? kSilenceMarginM : kCoastMarginM) - place;
    step.z() = 0.0;
    step *= airspace.obstacle_along(place, step, 1.0, kCoastMarginM);
    const Eigen::Vector2d safer = *place_ + step.head<2>();
    smallest_error_m_ += (safer - *place_).norm();
    place_ = safer;
  }

  // Neither sign is right if the camera faces sideways.
  const double error_m = (position.head<2>() - *place_).norm();
  if (std::exchange(sign_changes_, sign_changes) != sign_changes) smallest_error_m_ = error_m;
  smallest_error_m_ = std::min(smallest_error_m_, error_m);
  has_given_up_ = has_given_up_ || sign_changes > kMaxSignChanges || error_m > smallest_error_m_ + kMaxErrorGrowthM;
  if (has_given_up_) return std::nullopt;

  Reference reference{estimate.position_ahead};
  reference.position.head<2>() = *place_;
  if (way == Landing::Way::approach) reference.velocity.z() = -kApproachM_S;
  return reference;
}

}  // namespace tellonav
