#include "mapping/bundle_adjustment/attitude_track.h"

#include <algorithm>

namespace tellonav::mapping {

namespace {

// Fitting a stabiliser goes through the whole track thousands of times, so these two take series for library functions.

/// Its angle is good to 0.1 degrees up to a tilt of 90.
Eigen::Quaterniond tilt_about(const Eigen::Vector3d& axis, double angle_rad) {
  const double square = 0.25 * angle_rad * angle_rad;
  const Eigen::Vector3d sine = 0.5 * angle_rad * (1.0 - square * (1.0 / 6 - square * (1.0 / 120))) * axis;
  return {1.0 - square * (0.5 - square * (1.0 / 24)), sine.x(), sine.y(), sine.z()};
}

/// About exp(-lags).
double decay_after(double lags) { return 1.0 / (1.0 + lags * (1.0 + lags * (0.5 + lags * (1.0 / 6)))); }

}  // namespace

AttitudeTrack::AttitudeTrack(const std::vector<records::StateIn>& states, const Stabiliser& stabiliser) {
  for (const auto& [time_s, state] : states) {
    times_s_.push_back(time_s);
    headings_.emplace_back(Eigen::AngleAxisd(state.yaw_rad, Eigen::Vector3d::UnitZ()));
    rolls_.emplace_back(Eigen::AngleAxisd(state.roll_rad, Eigen::Vector3d::UnitX()));
    samples_.push_back({headings_.back(), {state.roll_rad, state.pitch_rad}, Eigen::Array2d::Zero()});
  }
  set_stabiliser(stabiliser);
}

void AttitudeTrack::set_stabiliser(const Stabiliser& stabiliser) {
  Eigen::Array2d ahead_rad = Eigen::Array2d::Zero();  // How far the body is ahead of where the picture would be.
  for (std::size_t k = 0; k < samples_.size(); ++k) {
    auto& [tello_R_body, tilt_rad, absorbed_rad] = samples_[k];
    for (int i = 0; i < 2; ++i) {
      const auto [limit_rad, lag_s, has_backlash] = stabiliser.axes.at(i);
      if (std::isinf(lag_s)) {
        ahead_rad[i] = tilt_rad[i];
      } else if (k > 0) {
        // The change is taken to come halfway between the two reports.
        const double decay = decay_after(0.5 * (times_s_[k] - times_s_[k - 1]) / lag_s);
        ahead_rad[i] = decay * (decay * ahead_rad[i] + tilt_rad[i] - samples_[k - 1].tilt_rad[i]);
      }
      absorbed_rad[i] = std::clamp(ahead_rad[i], -limit_rad, limit_rad);
      if (has_backlash) ahead_rad[i] = absorbed_rad[i];
    }
    tello_R_body = headings_[k] * tilt_about(Eigen::Vector3d::UnitY(), tilt_rad[1] - absorbed_rad[1]) * rolls_[k] *
                   tilt_about(stabiliser.roll_axis, -absorbed_rad[0]);
  }
}

std::optional<AttitudeTrack::Sample> AttitudeTrack::at(double time_s) const {
  const auto next = std::upper_bound(times_s_.begin(), times_s_.end(), time_s) - times_s_.begin();
  if (next == 0 || next == std::ssize(times_s_) || times_s_[next] - times_s_[next - 1] > kLongestAttitudeGapS)
    return std::nullopt;
  const double share = (time_s - times_s_[next - 1]) / (times_s_[next] - times_s_[next - 1]);
  const Sample& before = samples_[next - 1];
  const Sample& after = samples_[next];
  const double weight = std::copysign(share, before.tello_R_body.dot(after.tello_R_body));
  const Eigen::Quaterniond turn((1.0 - share) * before.tello_R_body.coeffs() + weight * after.tello_R_body.coeffs());
  return Sample{turn.normalized(), before.tilt_rad + share * (after.tilt_rad - before.tilt_rad),
                before.absorbed_rad + share * (after.absorbed_rad - before.absorbed_rad)};
}

}  // namespace tellonav::mapping
