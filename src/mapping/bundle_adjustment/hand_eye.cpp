#include "mapping/bundle_adjustment/hand_eye.h"

#include <Eigen/SVD>

#include "geometry/angles.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kTurnSpanS = 0.5;  // Rotations are compared over this time.
constexpr double kMaxTimeOffsetS = 0.9;
constexpr double kTimeOffsetStepS = 0.01;
constexpr int kStepsOfTheCoarseSearch = 5;
constexpr std::size_t kMinTurns = 30;
constexpr std::size_t kMaxTurns = 400;
constexpr double kMaxTurnErrorRad = radians(3.0);   // As an RMS. With more, the two do not turn alike.
constexpr double kMinSecondAxisRad = radians(1.0);  // The RMS rotation about a second axis that fixes the whole mount.

// One kind of camera is chosen over the other if its mean squared error is lower by this factor, and by this amount. A
// stabiliser that only smooths the rounding of the attitude to whole degrees gains at most 0.22 square degrees.
constexpr double kDecisiveRatio = 1.5;
constexpr double kDecisiveRad2 = 0.4 * radians(1.0) * radians(1.0);

// The stabilisers that are tried on each axis.
constexpr std::array kLimitsDeg{0.0, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 90.0};
constexpr std::array kLagsS{kInfinity, 5.0, 3.0, 2.0, 1.5, 1.2, 1.0, 0.85, 0.7, 0.6, 0.5, 0.4, 0.3};
constexpr std::array kLagsWithBacklashS{30.0, 3.0, 1.0};

struct Turn {
  double from_s;
  double to_s;
  Vector3d in_camera;
};

struct TurnMatch {
  double mean_square_rad2() const { return squares_rad2.sum(); }

  Stabiliser stabiliser;
  double time_offset_s = 0.0;
  Eigen::Array3d squares_rad2 = Eigen::Array3d::Constant(kInfinity);  // The means, about each of the body's axes.
  Matrix3d body_R_camera = Matrix3d::Identity();
  bool has_two_axes = false;
};

bool is_decisively_better(const TurnMatch& a, const TurnMatch& b) {
  return b.mean_square_rad2() > std::max(kDecisiveRatio * a.mean_square_rad2(), a.mean_square_rad2() + kDecisiveRad2);
}

void keep_better(TurnMatch& best, const TurnMatch& other) {
  if (other.mean_square_rad2() < best.mean_square_rad2()) best = other;
}

class TurnMatcher {
 public:
  TurnMatcher(const std::vector<SurveyFrame*>& frames, const std::vector<records::StateIn>& states, const Rig& rig)
      : track_(states, {}), given_mount_(rig.initial_body_R_camera) {
    // A crop that is shifted up or down looks elsewhere than the sensor does.
    const auto rotation_of = [focal_px = rig.lens().fy](const SurveyFrame& frame) -> Matrix3d {
      return frame.world_T_camera->linear() * rotation_from_vector({frame.crop_shift.y() / focal_px, 0.0, 0.0});
    };
    for (auto from = frames.begin(), to = from; from != frames.end(); ++from) {
      while (to != frames.end() && (*to)->time_s < (*from)->time_s + kTurnSpanS) ++to;
      if (to == frames.end() || (*to)->time_s > (*from)->time_s + 2.0 * kTurnSpanS) continue;
      const Eigen::Quaterniond turn(rotation_of(**from).transpose() * rotation_of(**to));
      turns_.push_back({(*from)->time_s, (*to)->time_s, small_turn(turn)});
    }
    turns_ = thinned(turns_, kMaxTurns);
  }

  TurnMatch best_time_offset(const Stabiliser& stabiliser) {
    track_.set_stabiliser(stabiliser);
    TurnMatch best;
    const int steps = static_cast<int>(kMaxTimeOffsetS / kTimeOffsetStepS);
    for (int step = -steps; step <= steps; step += kStepsOfTheCoarseSearch)
      keep_better(best, match(stabiliser, step * kTimeOffsetStepS));
    const double coarse_s = best.time_offset_s;
    for (int step = 1 - kStepsOfTheCoarseSearch; step < kStepsOfTheCoarseSearch; ++step)
      keep_better(best, match(stabiliser, coarse_s + step * kTimeOffsetStepS));
    return best;
  }

  /// One round of coordinate descent.
  TurnMatch improved(TurnMatch best) {
    const auto consider = [&](const Stabiliser& other) {
      track_.set_stabiliser(other);
      keep_better(best, match(other, best.time_offset_s));
    };
    for (const Vector3d& axis : {Vector3d(Vector3d::UnitX()), Vector3d(with_tilt_of(best).col(2))})
      consider({best.stabiliser.axes, axis});
    for (std::size_t axis = 0; axis < 2; ++axis) {
      for (const double limit_deg : kLimitsDeg) {
        const auto consider_lag = [&](double lag_s, bool has_backlash) {
          Stabiliser other = best.stabiliser;
          other.axes.at(axis) = {radians(limit_deg), lag_s, has_backlash};
          consider(other);
        };
        for (const double lag_s : kLagsS) consider_lag(lag_s, false);
        for (const double lag_s : kLagsWithBacklashS) consider_lag(lag_s, true);
      }
    }
    return best_time_offset(best.stabiliser);
  }

  /// The given mount, turned by the least angle that gives it the roll and pitch of this match.
  Matrix3d with_tilt_of(const TurnMatch& match) const {
    const Vector3d up = given_mount_ * match.body_R_camera.row(2).transpose();
    return turn_to_z(up) * given_mount_;
  }

 private:
  /// Finds the mount by Kabsch's algorithm. The given mount decides any axis that the rotations leave undetermined.
  TurnMatch match(const Stabiliser& stabiliser, double time_offset_s) const {
    Matrix3d products = Matrix3d::Zero();
    Matrix3d camera_squares = Matrix3d::Zero();
    Vector3d body_squares = Vector3d::Zero();
    std::size_t count = 0;
    for (const Turn& turn : turns_) {
      const auto from = track_.at(turn.from_s - time_offset_s);
      const auto to = track_.at(turn.to_s - time_offset_s);
      if (!from || !to) continue;
      const Vector3d in_body = small_turn(from->tello_R_body.conjugate() * to->tello_R_body);
      products += in_body * turn.in_camera.transpose();
      camera_squares += turn.in_camera * turn.in_camera.transpose();
      body_squares += in_body.cwiseAbs2();
      ++count;
    }
    if (count < kMinTurns) return {};
    const Eigen::JacobiSVD<Matrix3d> svd(products + 0.005 * given_mount_, Eigen::ComputeFullU | Eigen::ComputeFullV);
    const Vector3d signs(1.0, 1.0, svd.matrixU().determinant() * svd.matrixV().determinant());
    const Matrix3d mount = svd.matrixU() * signs.asDiagonal() * svd.matrixV().transpose();
    const Vector3d squares =
        body_squares + (mount * camera_squares - 2.0 * products).cwiseProduct(mount).rowwise().sum();
    const auto turns = static_cast<double>(count);
    return {stabiliser, time_offset_s, squares / turns, mount,
            svd.singularValues()[1] > turns * kMinSecondAxisRad * kMinSecondAxisRad};
  }

  AttitudeTrack track_;
  Matrix3d given_mount_;
  std::vector<Turn> turns_;
};

}  // namespace

std::optional<HandEye> calibrate_hand_eye(const std::vector<SurveyFrame*>& frames,
                                          const std::vector<records::StateIn>& states, const Rig& rig) {
  TurnMatcher matcher(frames, states, rig);
  const TurnMatch rigid = matcher.best_time_offset({});
  if (!std::isfinite(rigid.mean_square_rad2())) return std::nullopt;
  TurnMatch typical;
  for (const double lag_s : {kInfinity, 1.0}) {
    for (const double pitch_limit_rad : {0.0, radians(3.0)})
      keep_better(typical, matcher.best_time_offset({{{{radians(90.0), lag_s}, {pitch_limit_rad, lag_s}}}}));
  }
  const TurnMatch stabilised = matcher.improved(matcher.improved(typical));

  std::optional<bool> is_stabilised;
  if (is_decisively_better(rigid, typical)) is_stabilised = false;
  if (is_decisively_better(stabilised, rigid)) is_stabilised = true;
  const bool is_rigid = !is_stabilised.value_or(rig.configured_as_stabilised);
  const TurnMatch& best = is_rigid ? rigid : stabilised;
  if (!(best.mean_square_rad2() < kMaxTurnErrorRad * kMaxTurnErrorRad)) return std::nullopt;
  return HandEye{best.time_offset_s, is_rigid && best.has_two_axes ? best.body_R_camera : matcher.with_tilt_of(best),
                 best.stabiliser, is_stabilised, (0.5 * best.squares_rad2.max(0.0)).sqrt()};
}

}  // namespace tellonav::mapping
