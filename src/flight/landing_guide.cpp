#include "flight/landing_guide.h"
#include "flight/tune.h"

namespace tellonav {
namespace {

const double kCoastMarginM = tune("CM", 0.4);
const double kSilenceMarginM = tune("SM", 1.3);
const double kMaxErrorGrowthM = tune("EG", 0.6);
const double kCF = tune("CF", 0.5);
constexpr double kDescentS = 2.0;
constexpr int kMaxSignChanges = 2;
constexpr double kApproachM_S = 0.4;

Eigen::Vector3d resting_place(const Estimate& estimate) {
  const Axes coast = estimate.lag_s.x() * (estimate.velocity_ahead - estimate.drift) + kDescentS * estimate.drift;
  return {estimate.position_ahead.x() + coast.x(), estimate.position_ahead.y() + coast.y(), estimate.position.z()};
}

}  // namespace

bool LandingGuide::coasts_towards_fence(const Estimate& estimate, const Airspace& airspace, const Eigen::Vector3d& from) {
  const double now_m = airspace.side_clearance_m(from);
  return now_m > 0.0 && airspace.side_clearance_m(resting_place(estimate)) < std::min(kCoastMarginM, kCF * now_m);
}

std::optional<Reference> LandingGuide::reference(const Estimate& estimate, const Airspace& airspace, Landing::Way way,
                                                 int sign_changes) {
  const Eigen::Vector3d position = estimate.position.head<3>();
  if (!place_) place_ = position.head<2>();
  if (way != Landing::Way::approach && airspace.side_clearance_m(position) > 0.0) {
    const Eigen::Vector3d place(place_->x(), place_->y(), position.z());
    const Eigen::Vector2d roomy =
        airspace.nearest_inside(place, way == Landing::Way::throttle ? kSilenceMarginM : kCoastMarginM).head<2>();
    smallest_error_m_ += (roomy - *place_).norm();
    place_ = roomy;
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
