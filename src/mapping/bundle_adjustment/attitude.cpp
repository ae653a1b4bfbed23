#include "mapping/bundle_adjustment/attitude.h"

#include <Eigen/SVD>

#include "geometry/angles.h"
#include "localize/refine.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

using Eigen::Matrix3d;
using Eigen::Quaterniond;
using Eigen::Vector3d;

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kLongestGapS = 0.35;  // Nothing is interpolated over more. The Tello reports ten times a second.
constexpr double kTurnSpanS = 0.5;     // Rotations are compared over this time.
constexpr double kHeadingIntervalS = 10.0;
constexpr double kMaxTimeOffsetS = 0.9;
constexpr double kTimeOffsetStepS = 0.01;
constexpr std::size_t kMinTurns = 30;
constexpr double kMaxTurnErrorRad = radians(3.0);  // As an RMS. With more, the two do not turn alike.
// A mount that is further than this from the configured one replaces it.
constexpr double kFarMountRad = radians(20.0);
constexpr double kMapTiltSigmaRad = radians(0.7);  // How far an existing map's z is from true up.

class AttitudeTrack {
 public:
  explicit AttitudeTrack(const std::vector<records::StateIn>& states) {
    for (const auto& [time_s, state] : states) {
      times_s_.push_back(time_s);
      turns_.emplace_back(rotation_from_rpy({state.roll_rad, state.pitch_rad, state.yaw_rad}));
    }
  }

  std::optional<Quaterniond> at(double time_s) const {
    const auto next = std::upper_bound(times_s_.begin(), times_s_.end(), time_s) - times_s_.begin();
    if (next == 0 || next == std::ssize(times_s_) || times_s_[next] - times_s_[next - 1] > kLongestGapS)
      return std::nullopt;
    const double share = (time_s - times_s_[next - 1]) / (times_s_[next] - times_s_[next - 1]);
    const Quaterniond& before = turns_[next - 1];
    const double weight = std::copysign(share, before.dot(turns_[next]));
    return Quaterniond((1.0 - share) * before.coeffs() + weight * turns_[next].coeffs()).normalized();
  }

 private:
  std::vector<double> times_s_;
  std::vector<Quaterniond> turns_;
};

/// Approximately the rotation vector, for the small rotations of half a second.
Vector3d small_turn(const Quaterniond& turn) { return std::copysign(2.0, turn.w()) * turn.vec(); }

struct Turn {
  double from_s;
  double to_s;
  Vector3d in_camera;
};

struct Match {
  double mean_square_rad2 = kInfinity;
  double time_offset_s = 0.0;
  Matrix3d body_R_camera = Matrix3d::Identity();
};

/// Finds the mount by Kabsch's algorithm. The given mount decides any axis that the rotations leave undetermined.
Match match_turns(const std::vector<Turn>& turns, const AttitudeTrack& track, double time_offset_s,
                  const Matrix3d& given) {
  Matrix3d products = Matrix3d::Zero();
  double squares = 0.0;
  std::size_t count = 0;
  for (const Turn& turn : turns) {
    const auto from = track.at(turn.from_s - time_offset_s);
    const auto to = track.at(turn.to_s - time_offset_s);
    if (!from || !to) continue;
    const Vector3d in_body = small_turn(from->conjugate() * *to);
    products += in_body * turn.in_camera.transpose();
    squares += in_body.squaredNorm() + turn.in_camera.squaredNorm();
    ++count;
  }
  if (count < kMinTurns) return {};
  const Eigen::JacobiSVD<Matrix3d> svd(products + 0.005 * given, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const Vector3d signs(1.0, 1.0, svd.matrixU().determinant() * svd.matrixV().determinant());
  const Matrix3d mount = svd.matrixU() * signs.asDiagonal() * svd.matrixV().transpose();
  return {(squares - 2.0 * mount.cwiseProduct(products).sum()) / static_cast<double>(count), time_offset_s, mount};
}

Match best_match(const std::vector<SurveyFrame*>& frames, const AttitudeTrack& track, const Matrix3d& given) {
  std::vector<Turn> turns;
  for (auto from = frames.begin(), to = from; from != frames.end(); ++from) {
    while (to != frames.end() && (*to)->time_s < (*from)->time_s + kTurnSpanS) ++to;
    if (to == frames.end() || (*to)->time_s > (*from)->time_s + 2.0 * kTurnSpanS) continue;
    const Quaterniond turn((*from)->world_T_camera->linear().transpose() * (*to)->world_T_camera->linear());
    turns.push_back({(*from)->time_s, (*to)->time_s, small_turn(turn)});
  }
  turns = thinned(turns, 400);
  Match best;
  const int steps = static_cast<int>(kMaxTimeOffsetS / kTimeOffsetStepS);
  for (int step = -steps; step <= steps; ++step) {
    const Match match = match_turns(turns, track, step * kTimeOffsetStepS, given);
    if (match.mean_square_rad2 < best.mean_square_rad2) best = match;
  }
  return best;
}

}  // namespace

void find_velocities(const std::vector<SurveyFrame*>& frames) {
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const auto neighbour = [&](std::size_t at) {
      return at < frames.size() && std::abs(frames[at]->time_s - frames[i]->time_s) <= kLongestGapS ? frames[at]
                                                                                                    : frames[i];
    };
    const SurveyFrame& from = *neighbour(i - 1);
    const SurveyFrame& to = *neighbour(i + 1);
    frames[i]->velocity << to.world_T_camera->translation() - from.world_T_camera->translation(),
        small_turn(Quaterniond(to.world_T_camera->linear() * from.world_T_camera->linear().transpose()));
    frames[i]->velocity /= std::max(to.time_s - from.time_s, 1e-3);
  }
}

bool attach_attitudes(const std::vector<SurveyFrame*>& frames, const std::vector<records::StateIn>& states,
                      bool finds_up, Rig& rig) {
  const AttitudeTrack track(states);
  std::vector<SurveyFrame*> located = frames;
  std::erase_if(located, [](const SurveyFrame* frame) { return !frame->world_T_camera; });
  const Match match = best_match(located, track, rig.initial_body_R_camera);
  if (!(match.mean_square_rad2 < kMaxTurnErrorRad * kMaxTurnErrorRad)) return false;
  rig.terms.tail<Rig::kTerms - Rig::kMount>().setZero();
  rig.initial_time_offset_s = match.time_offset_s;
  if (angle_between(match.body_R_camera, rig.initial_body_R_camera) > kFarMountRad)
    rig.initial_body_R_camera = match.body_R_camera;

  Vector3d up = Vector3d::Zero();
  for (std::size_t i = 1; i + 1 < frames.size(); ++i) {
    SurveyFrame& frame = *frames[i];
    const auto attitude = track.at(frame.time_s - match.time_offset_s);
    const double span_s = frames[i + 1]->time_s - frames[i - 1]->time_s;
    frame.attitude.reset();
    if (!attitude || span_s > 2.0 * kLongestGapS) continue;
    frame.attitude = {attitude->toRotationMatrix(),
                      static_cast<int>((frame.time_s - frames[0]->time_s) / kHeadingIntervalS)};
    if (frame.world_T_camera)
      up += frame.world_T_camera->linear() *
            (frame.attitude->tello_R_body * rig.initial_body_R_camera).row(2).transpose();
  }
  if (finds_up && !up.isZero()) {
    const Vector3d axis = up.cross(Vector3d::UnitZ()) + 1e-12 * Vector3d::UnitX();
    rig.initial_level_R_world = rotation_from_vector(std::acos(std::min(up.normalized().z(), 1.0)) * axis.normalized());
  }
  for (int term = Rig::kMount; term < Rig::kMount + 3; ++term) {
    if (!rig.is_free(term)) rig.prior_sigmas[term] = kFarMountRad;
  }
  rig.prior_sigmas[Rig::kTimeOffset] = 0.2;
  rig.prior_sigmas.segment<2>(Rig::kUp).setConstant(finds_up ? kFarMountRad : kMapTiltSigmaRad);
  return true;
}

}  // namespace tellonav::mapping
