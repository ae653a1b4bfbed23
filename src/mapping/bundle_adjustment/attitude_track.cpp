#include "mapping/bundle_adjustment/attitude_track.h"

#include <algorithm>

namespace tellonav::mapping {

AttitudeTrack::AttitudeTrack(const std::vector<records::StateIn>& states, const Stabiliser& stabiliser) {
  times_s_.reserve(states.size());
  samples_.reserve(states.size());
  Eigen::Array2d ahead_rad = Eigen::Array2d::Zero();  // How far the body is ahead of where the picture would be.
  for (const auto& [time_s, state] : states) {
    const Eigen::Array2d tilt_rad(state.roll_rad, state.pitch_rad);
    Eigen::Array2d absorbed_rad;
    for (int i = 0; i < 2; ++i) {
      const auto [limit_rad, lag_s, has_backlash] = stabiliser.axes.at(i);
      if (std::isinf(lag_s)) {
        ahead_rad[i] = tilt_rad[i];
      } else if (!samples_.empty()) {
        // The change is taken to come halfway between the two reports.
        const double decay = std::exp(-0.5 * (time_s - times_s_.back()) / lag_s);
        ahead_rad[i] = decay * (decay * ahead_rad[i] + tilt_rad[i] - samples_.back().tilt_rad[i]);
      }
      absorbed_rad[i] = std::clamp(ahead_rad[i], -limit_rad, limit_rad);
      if (has_backlash) ahead_rad[i] = absorbed_rad[i];
    }
    const Eigen::Quaterniond turn = Eigen::AngleAxisd(state.yaw_rad, Eigen::Vector3d::UnitZ()) *
                                    Eigen::AngleAxisd(state.pitch_rad - absorbed_rad[1], Eigen::Vector3d::UnitY()) *
                                    Eigen::AngleAxisd(state.roll_rad, Eigen::Vector3d::UnitX()) *
                                    Eigen::AngleAxisd(-absorbed_rad[0], stabiliser.roll_axis);
    times_s_.push_back(time_s);
    samples_.push_back({turn, tilt_rad, absorbed_rad});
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
