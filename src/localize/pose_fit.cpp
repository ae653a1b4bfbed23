#include "localize/pose_fit.h"

#include "localize/lens_posterior.h"

namespace tellonav {
namespace {

// The arrays are in the order of ErrorKind: corner noise, feature noise, feature depth, shake, growth, map, lens, and
// the two of keystone. Their values are guesses. `./dev bench flaws sigma` measures the accuracy that they give.
//
// Residuals that would need a factor above its maximum count as unexplained, and make the pose weak.
const VarianceFactors kMinFactors(0.04, 0.1, 0.1, 1e-4, 1e-3, 1e-4, 1e-4, 1e-3, 1e-3);
const VarianceFactors kMaxFactors(100.0, 2.0, 10.0, 150.0, 25.0, 25.0, 36.0, 16.0, 16.0);
// With very few markers, large factors could explain any residuals, even those of a marker that was moved. So one or
// two markers are limited to these factors, and three markers to twice these. If three times the factors of earlier
// frames is more, that is the limit.
constexpr std::size_t kFewMarkers = 3;
const VarianceFactors kMaxFactorsWithFewMarkers(4.0, 2.0, 10.0, 3.0, 0.3, 1.5, 1.0, 1.0, 1.0);
// The prior says that each factor is 1, with the weight of this many degrees of freedom.
const VarianceFactors kPriorDegreesOfFreedom(2.0, 10.0, 10.0, 1e-4, 1e-4, 1e-4, 1e-4, 1e-4, 1e-4);
constexpr double kNoKeystone = 1e-12;      // The factor for a rigid camera.
constexpr double kForgettingFactor = 0.8;  // A guess: the residual sums remember about five analysed frames.
constexpr int kMaxFastFrames = 5;  // A guess: at 30 frames a second, the residuals are analysed five times a second.

// Limits on the z-score of the chi-square. The probabilities are the upper tail of a normal distribution.
constexpr double kMaxFastPathZ = 2.5;  // 0.6 %. Above it, the fast path is not taken.
constexpr double kUnusualZ = 3.0;      // 0.13 %. Above it, the residuals of earlier frames are forgotten.
constexpr double kUnexplainedZ = 4.0;  // 0.003 %. Above it, the pose is weak.

constexpr double kMaxFastPathVarianceRatio = 1.4;  // A guess: the position's sigma may change by about 20 %.
// Shake with this factor moves a feature by a third of its noise. The errors of a map can pass for about as much.
constexpr double kShakeWithinFeatureNoise = 0.25;

constexpr double kWrongLensSquaredSigmas = 30.0;  // Chi-squared, 8 degrees of freedom, about 99.98 %.

constexpr int kMaxRounds = 16;           // A guess, which bounds the time for one frame.
constexpr double kLinearRad = 0.025;     // After a step this long, the linearisation error is about a millimetre.
constexpr double kLongestStepRad = 0.3;  // A guess at how far the linearisation can be followed.
constexpr double kStudentDegreesOfFreedom = 4.0;  // A customary choice for robust regression.
// A guess. The position's variance from errors in the feature map, as a multiple of its variance from feature noise.
// Map errors are the same in every frame, and correlated between features.
constexpr double kMapVarianceOfFeatures = 4.0;

double student_weight(double chi_square) {
  return (kStudentDegreesOfFreedom + 2.0) / (kStudentDegreesOfFreedom + chi_square);
}

/// The sum of a landmark's first `count` columns, each times the entry of `weights` for its unknown.
template <typename Landmark>
[[gnu::flatten]] Eigen::Matrix<double, Landmark::kRows, 1> weighted_sum(const typename Landmark::Columns& columns,
                                                                        const Landmark& landmark, const double* weights,
                                                                        int count) {
  Eigen::Matrix<double, Landmark::kRows, 1> sum = Eigen::Matrix<double, Landmark::kRows, 1>::Zero();
  const double* column = columns.data();
  const auto add_run = [&](const double* weight, int length) {
    for (; length > 0; --length, column += Landmark::kRows)
      sum += *weight++ * Eigen::Map<const Eigen::Matrix<double, Landmark::kRows, 1>>(column);
  };
  add_run(weights + landmark.first_shake, std::min(count, landmark.shakes));
  add_run(weights + kSharedAt, count - landmark.shakes);
  return sum;
}

}  // namespace

PoseFit::PoseFit(const Lens& lens, const SelfCalibration* self_calibration)
    : lens_(&lens), self_calibration_(self_calibration) {
  markers_.reserve(32);
  reset_factors();
}

void PoseFit::reset_factors() {
  past_sums_ = {};
  fast_frames_left_ = 0;
  usual_factors_.setOnes();
}

void PoseFit::clear() {
  markers_.clear();
  features_.clear();
}

void PoseFit::add(const MarkerObservation& observation, double extra_variance) {
  Matrix6d& own = markers_.emplace_back(observation).offset_covariance;
  own =
      self_calibration_ != nullptr ? self_calibration_->offset_covariance_of(observation.marker->id) : Matrix6d::Zero();
  own.diagonal().array() += extra_variance;
}

void PoseFit::add(const FeatureObservation& observation) {
  Whitened<FeatureObservation>& feature = features_.emplace_back(observation);
  feature.offset_covariance.setZero();
  feature.weight = observation.seen[0].weight;
}

template <typename Landmark>
bool PoseFit::whiten(Whitened<Landmark>& landmark, ErrorKind noise, ErrorKind offset, const Pose& world_T_camera,
                     Omitted omitted) {
  Landmark& observation = landmark.observation;
  if (!observation.linearise(*lens_, world_T_camera)) return false;
  const decltype(observation.b) spread =
      observation.b.lazyProduct(landmark.offset_covariance) + factors_[offset] * observation.b;
  Eigen::Matrix<double, Landmark::kRows, Landmark::kRows> covariance;
  for (int j = 0; j < Landmark::kRows; ++j) {
    for (int i = j; i < Landmark::kRows; ++i)
      covariance(j, i) = covariance(i, j) = spread.row(i).dot(observation.b.row(j));
  }
  if (!landmark.cholesky.factor(covariance, factors_[noise] * observation.noise_variance)) return false;
  for (int i = observation.begin(omitted); i < observation.end(omitted); ++i)
    landmark.a.col(i) = landmark.cholesky.forward(observation.a.col(i));
  landmark.a.col(observation.columns() - 1) = landmark.cholesky.forward(observation.a.col(observation.columns() - 1));
  landmark.weight_in_step = landmark.weight;
  observation.add_square(landmark.a, landmark.weight, equations_, omitted);
  return true;
}

double PoseFit::step(Pose& world_T_camera, Omitted omitted) {
  equations_.reset(kFrameUnknowns);
  double nearest = kInfinity;
  const auto whiten_all = [&](auto& landmarks, ErrorKind noise, ErrorKind offset) {
    return std::all_of(landmarks.begin(), landmarks.end(), [&](auto& landmark) {
      nearest = std::min(nearest, (landmark.observation.seen[0].point - world_T_camera.translation()).squaredNorm());
      return whiten(landmark, noise, offset, world_T_camera, omitted);
    });
  };
  if (!whiten_all(markers_, kCornerNoise, kMapError) || !whiten_all(features_, kFeatureNoise, kFeatureDepth))
    return kInfinity;
  for (const auto& [kind, first, end] : kSharedErrors) {
    for (int i = first; i < end; ++i) equations_.row(i)[i] += 1.0 / factors_[kind];
  }
  if (!equations_.eliminate(kFrameUnknowns)) return kInfinity;
  equations_.solve(solution_);
  solution_.back() = 1.0;
  const Vector6d move(&solution_[kPoseAt]);
  const double length = std::sqrt(std::max(move.head<3>().squaredNorm() / nearest, move.tail<3>().squaredNorm()));
  if (!std::isfinite(length)) return kInfinity;
  world_T_camera = apply_step(world_T_camera, move * (kLongestStepRad / std::max(length, kLongestStepRad)));
  return length;
}

template <typename Landmark>
Eigen::Matrix<double, Landmark::kRows, 1> PoseFit::residual_of(const Whitened<Landmark>& landmark,
                                                               Omitted omitted) const {
  const Landmark& observation = landmark.observation;
  Eigen::Matrix<double, Landmark::kRows, 1> residual = landmark.a.col(observation.columns() - 1);
  for (int i = observation.begin(omitted); i < observation.end(omitted); ++i)
    residual += solution_[observation.unknown_of(i)] * landmark.a.col(i);
  return residual;
}

void PoseFit::update_weight(Whitened<FeatureObservation>& feature, const Eigen::Vector2d& residual) const {
  feature.chi_square = factors_[kFeatureNoise] * residual.squaredNorm();
  feature.weight = student_weight(residual.squaredNorm());
}

// The hat matrix is symmetric, so it is the sum over the inverse's lower triangle, plus the transpose of that.
Eigen::Matrix<double, 8, 8> PoseFit::residual_covariance_of(const Whitened<MarkerObservation>& marker) const {
  const MarkerObservation& observation = marker.observation;
  Eigen::Matrix<double, 8, 8> half = Eigen::Matrix<double, 8, 8>::Zero();
  for (int i = 0; i + 1 < observation.columns(); ++i) {
    const int unknown = observation.unknown_of(i);
    const double* inverse = equations_.inverse_row(unknown);
    const Eigen::Matrix<double, 8, 1> sum =
        weighted_sum(marker.a, observation, inverse, i) + 0.5 * inverse[unknown] * marker.a.col(i);
    for (int j = 0; j < 8; ++j) half.col(j) += marker.a(j, i) * sum;
  }
  return Eigen::Matrix<double, 8, 8>::Identity() - half - half.transpose();
}

template <typename Landmark, typename Covariance>
void PoseFit::add_to_sums(const Whitened<Landmark>& landmark, const Eigen::Matrix<double, Landmark::kRows, 1>& residual,
                          const Covariance& covariance, ErrorKind noise, ErrorKind offset) {
  const auto gather = [&](ErrorKind kind, double variance, const auto& effect) {
    frame_sums_.squares[kind] +=
        landmark.weight * factors_[kind] * variance * effect.transpose().lazyProduct(residual).squaredNorm();
    frame_sums_.freedom[kind] += variance * covariance.lazyProduct(effect).cwiseProduct(effect).sum();
  };
  const auto whitener = landmark.cholesky.inverse_factor();
  const decltype(landmark.observation.b) b = whitener.lazyProduct(landmark.observation.b);
  gather(noise, factors_[noise] * landmark.observation.noise_variance, whitener);
  gather(offset, factors_[offset], b);
}

template <typename Landmark>
Eigen::Matrix<double, Landmark::kRows, 6> PoseFit::find_gain(Whitened<Landmark>& landmark) {
  const Landmark& observation = landmark.observation;
  Eigen::Matrix<double, Landmark::kRows, 6> gain;
  for (int i = 0; i < 6; ++i) {
    gain.col(i) = landmark.weight_in_step *
                  weighted_sum(landmark.a, observation, equations_.inverse_row(kPoseAt + i), observation.columns() - 1);
  }
  for (int k = 0; k < Whitened<Landmark>::kOffsets; ++k)
    landmark.position_by_offset.col(k) =
        gain.template leftCols<3>().transpose().lazyProduct(landmark.cholesky.forward(observation.b.col(k)));
  return gain;
}

void PoseFit::find_covariances() {
  by_corners_ = by_features_ = by_frame_ = Matrix6d::Zero();
  for (auto& marker : markers_) {
    const Eigen::Matrix<double, 8, 6> by_pixel =
        marker.cholesky.inverse_factor().transpose().lazyProduct(find_gain(marker));
    by_corners_.noalias() += marker.observation.noise_variance * by_pixel.transpose().lazyProduct(by_pixel);
  }
  for (auto& feature : features_) {
    const Eigen::Matrix<double, 2, 6> gain = find_gain(feature);
    by_features_.noalias() += (gain / feature.weight_in_step).eval().transpose().lazyProduct(gain);
  }
  for (const auto& [kind, first, end] : kSharedErrors) {
    for (int i = first; i < end && kind != kLensError; ++i) {
      const Vector6d shared(equations_.inverse_row(i) + kPoseAt);
      by_frame_.noalias() += shared / factors_[kind] * shared.transpose();
    }
  }
  position_by_crop_shift_ =
      Eigen::Vector3d(equations_.inverse_row(kKeystoneAt + 1) + kPoseAt) / (factors_[kKeystoneY] * kKeystoneSigmaRad);
  bias_variance_ = bias_variance();
}

VarianceFactors PoseFit::analyse_residuals() {
  equations_.invert();
  fast_frames_left_ = 0;
  frame_sums_ = {};
  double leverage = 6.0;  // The trace of the hat matrix.
  for (const auto& [kind, first, end] : kSharedErrors) {
    // Shake counts in full. If it is understated, it moves the pose by far more than the sigma says.
    const double share = features_.empty() || kind == kShake ? 1.0 : kFeatureIndependence;
    for (int i = first; i < end; ++i) {
      const double freedom = 1.0 - equations_.inverse_row(i)[i] / factors_[kind];
      if (freedom < 1e-12) continue;
      frame_sums_.squares[kind] += share * solution_[i] * solution_[i];
      frame_sums_.freedom[kind] += freedom;
      leverage += freedom;
    }
  }
  for (auto& marker : markers_) {
    const Eigen::Matrix<double, 8, 1> residual = residual_of(marker);
    const Eigen::Matrix<double, 8, 8> covariance = residual_covariance_of(marker);
    add_to_sums(marker, residual, covariance, kCornerNoise, kMapError);
    npnp::detail::Cholesky<8> cholesky;
    marker.chi_square = cholesky.factor(covariance, 1e-9) ? cholesky.forward(residual).squaredNorm() : 0.0;
    leverage -= 8.0 - covariance.trace();
  }
  // Features are many, so each has little leverage. They are taken to share equally what the markers leave.
  const Eigen::Matrix2d covariance =
      std::max(1.0 - leverage / (2.0 * static_cast<double>(features_.size()) + 1e-9), 0.0) *
      Eigen::Matrix2d::Identity();
  for (auto& feature : features_) {
    const Eigen::Vector2d residual = residual_of(feature);
    add_to_sums(feature, residual, covariance, kFeatureNoise, kFeatureDepth);
    update_weight(feature, residual);
  }
  VarianceFactors least = kMinFactors;
  if (!features_.empty()) {
    // From a small factor, MacKay's update grows too slowly to find a large lens error.
    const LensPosterior lens(equations_, solution_.data(), factors_[kLensError]);
    lens_is_wrong_ = lens.squared_error_sigmas > kWrongLensSquaredSigmas;
    lens_variance_ = lens.position_variance;
    least[kLensError] += kFeatureIndependence * lens.squared_error_sigmas;
  }
  VarianceFactors most = kMaxFactors;
  if (features_.empty() && markers_.size() <= kFewMarkers) {
    const VarianceFactors usual_limit = (past_sums_.freedom[kCornerNoise] > 0.0 ? 3.0 : 0.0) * usual_factors_;
    most = most.min(usual_limit.max((markers_.size() == kFewMarkers ? 2.0 : 1.0) * kMaxFactorsWithFewMarkers));
  }
  most.tail<2>() = most.tail<2>().min(max_keystone_factor_ + kNoKeystone);
  return ((kPriorDegreesOfFreedom + prior_sums_.squares + frame_sums_.squares) /
          (kPriorDegreesOfFreedom + prior_sums_.freedom + frame_sums_.freedom))
      .max(least)
      .min(most);
}

double PoseFit::chi_square_z_score() const {
  const auto freedom = static_cast<double>(8 * markers_.size() + 2 * features_.size() - 6);
  return (equations_.least_cost() - freedom) / std::sqrt(2.0 * freedom + 0.02 * freedom * freedom);
}

double PoseFit::position_variance() const {
  double variance = 0.0;
  for (int i = kPoseAt; i < kPoseAt + 3; ++i) variance += equations_.inverse_row(i)[i];
  return variance;
}

std::uint32_t PoseFit::marker_set_hash() const {
  std::uint32_t sum = features_.empty() ? 0 : 1;
  for (const auto& marker : markers_) {
    const auto hash = static_cast<std::uint32_t>(marker.observation.marker->id + 1) * 2654435761U;
    sum += (hash ^ (hash >> 15U)) * (marker.observation.noise_variance > 1.0 ? 3U : 1U);
  }
  return sum;
}

bool PoseFit::solve_fast(Pose& world_T_camera) {
  if (fast_frames_left_ == 0 || marker_set_hash() != analysed_markers_hash_) return false;
  const double least_shake = features_.empty() ? 0.1 * kSlightSize : kShakeWithinFeatureNoise;
  const Omitted omitted{factors_[kShake] < least_shake, max_keystone_factor_ < kSlightSize,
                        factors_[kLensError] < kSlightSize};
  for (int round = 0; round < 3; ++round) {
    const double length = step(world_T_camera, omitted);
    if (!std::isfinite(length)) return false;
    for (auto& feature : features_) update_weight(feature, residual_of(feature, omitted));
    if (length > kLinearRad) continue;
    // The set of features changes with every frame, so compare how precisely they determine the pose instead.
    if (!features_.empty()) equations_.invert();
    const double change = features_.empty() ? 1.0 : position_variance() / analysed_variance_;
    return chi_square_z_score() <= kMaxFastPathZ && change < kMaxFastPathVarianceRatio &&
           change > 1.0 / kMaxFastPathVarianceRatio;
  }
  return false;
}

bool PoseFit::solve(Pose& world_T_camera) {
  factors_ = usual_factors_;
  factors_.tail<2>() = factors_.tail<2>().max(kMinFactors.tail<2>()).min(max_keystone_factor_ + kNoKeystone);
  prior_sums_ = past_sums_;
  factors_changed_ = false;
  analysed_ = !solve_fast(world_T_camera);
  if (!analysed_) return true;
  for (int round = 1;; ++round) {
    const double length = step(world_T_camera);
    if (!std::isfinite(length)) return false;
    if (length > kLinearRad && round < kMaxRounds) continue;
    if (chi_square_z_score() > kUnusualZ) prior_sums_ = {};
    next_factors_ = analyse_residuals();
    // A factor has converged if it changes little, if its kind of error uses under half a degree of freedom, or if
    // it is falling and already too small to move the pose.
    const VarianceFactors ratio = next_factors_ / factors_;
    const double slack = chi_square_z_score() > kUnusualZ ? 1.05 : 1.6;
    const bool settled = ((ratio < slack && ratio > 0.6) || frame_sums_.freedom * ratio.max(1.0) < 0.5 ||
                          (ratio < 1.0 && next_factors_ < kNegligibleFactor))
                             .all();
    // In the first round, the features' robust weights may not yet suit their noise.
    const bool has_weights = features_.empty() || round > 1 || prior_sums_.freedom[kFeatureNoise] > 0.0;
    if ((settled && has_weights) || round == kMaxRounds) {
      find_covariances();
      return true;
    }
    factors_changed_ = prior_sums_.freedom[kCornerNoise] == 0.0;
    factors_ = next_factors_;
    // Weights that were computed with the old factor would make the next estimate overshoot.
    for (auto& feature : features_) feature.weight = student_weight(feature.chi_square / factors_[kFeatureNoise]);
  }
}

double PoseFit::cost_from(Pose& world_T_camera, const VarianceFactors& factors) {
  factors_ = factors;
  double length = 1.0;
  for (int round = 0; round < kMaxRounds && length > 0.1 * kLinearRad; ++round) {
    length = step(world_T_camera);
    if (!std::isfinite(length)) return kInfinity;
  }
  return equations_.least_cost();
}

// The position's variance from errors that more frames from the same place would not average away.
double PoseFit::bias_variance() const {
  // Residuals only show how markers disagree with each other. With few markers, small residuals do not prove a good
  // map.
  const auto count = static_cast<double>(markers_.size());
  const double map_factor = factors_[kMapError] + 1.0 / std::max(count * count, 1.0);
  double variance = kMapVarianceOfFeatures * by_features_.diagonal().head<3>().sum();

  SelfCalibration::PositionJacobians jacobians;
  for (int axis = 0; axis < 3; ++axis)
    jacobians.lens.row(axis) = Lens::Terms(equations_.inverse_row(kPoseAt + axis) + kLensAt) / -factors_[kLensError];
  // Nor do they prove a good lens: in front of a flat wall, a longer focal length looks like a step closer.
  variance += features_.empty() ? (1.0 + factors_[kLensError]) * jacobians.lens.squaredNorm() : lens_variance_;
  for (const auto& marker : markers_) {
    variance += map_factor * marker.position_by_offset.squaredNorm();
    if (self_calibration_ != nullptr)
      self_calibration_->add_marker_jacobian(marker.observation.marker->id, marker.position_by_offset, jacobians);
  }
  // Small rotation errors in the mapping scan shift or tilt the depths of all its points together. This error grows
  // with the points' depth sigmas, so it is larger after a short scan.
  Eigen::Matrix3d depth_bias = Eigen::Matrix3d::Zero();
  const Calibration& camera = lens_->calibration();
  for (const auto& feature : features_) {
    const Eigen::Vector2d& pixel = feature.observation.seen[0].pixel;
    depth_bias +=
        feature.position_by_offset * Eigen::RowVector3d(1.0, pixel.x() / camera.cx - 1.0, pixel.y() / camera.cy - 1.0);
  }
  variance += std::max(factors_[kFeatureDepth], 1.0) * depth_bias.squaredNorm();
  return variance + (self_calibration_ != nullptr ? self_calibration_->variance_of(jacobians) : 0.0);
}

Fix PoseFit::describe(const Pose& world_T_camera, double max_sigma) const {
  Fix fix{.status = FixStatus::weak, .world_T_camera = world_T_camera};
  // The errors of corners are a little more correlated than the model says. The factor 2 is a guess.
  fix.covariance = std::max(2.0 * factors_[kCornerNoise], 1.0) * by_corners_ + by_features_ + by_frame_;
  fix.bias_sigma_m = std::sqrt(bias_variance_);
  fix.position_by_crop_shift = position_by_crop_shift_;
  fix.suspects.lens = !features_.empty() && lens_is_wrong_;
  if (chi_square_z_score() > kUnexplainedZ) {
    fix.problem = FixProblem::disagreement;
  } else if (!(fix.position_sigma_m() <= max_sigma)) {
    fix.problem = features_.empty() ? FixProblem::uncertain : FixProblem::few_features;
  } else {
    fix.status = FixStatus::ok;
    fix.problem = FixProblem::none;
  }
  return fix;
}

void PoseFit::list_observations(std::vector<Observation>& observations) const {
  for (const auto& marker : markers_)
    observations.insert(observations.end(), marker.observation.seen.begin(), marker.observation.seen.end());
  for (const auto& feature : features_) observations.push_back(feature.observation.seen[0]);
}

void PoseFit::remember_factors() {
  fast_frames_left_ = analysed_ ? kMaxFastFrames : std::max(fast_frames_left_ - 1, 0);
  if (!analysed_) return;
  analysed_markers_hash_ = marker_set_hash();
  analysed_variance_ = position_variance();
  past_sums_ = {kForgettingFactor * (prior_sums_.squares + frame_sums_.squares),
                kForgettingFactor * (prior_sums_.freedom + frame_sums_.freedom)};
  usual_factors_ = next_factors_;
}

void PoseFit::update_self_calibration(SelfCalibration& self_calibration, const Pose& world_T_camera) const {
  for (const auto& marker : markers_) self_calibration.note_marker(marker.observation.marker->id);
  if (!features_.empty() && lens_is_wrong_) self_calibration.flag_wrong_lens();
  const Eigen::Vector3d& point =
      markers_.empty() ? features_[0].observation.seen[0].point : markers_[0].observation.seen[0].point;
  if (!self_calibration.begin_view(world_T_camera, (point - world_T_camera.translation()).norm(), factors_)) return;
  for (const auto& marker : markers_) self_calibration.add(marker.observation);
  for (const auto& feature : features_) {
    FeatureObservation::Columns whitened = FeatureObservation::Columns::Zero();
    for (int i = 0; i < feature.observation.columns(); ++i)
      whitened.col(i) = feature.cholesky.forward(feature.observation.a.col(i));
    self_calibration.add(feature.observation, whitened, feature.weight);
  }
  self_calibration.end_view();
}

}  // namespace tellonav
