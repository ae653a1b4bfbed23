#include "localize/self_calibration.h"

#include <tuple>

#include "npnp/cholesky.h"

namespace tellonav {
namespace {

// When a frame becomes a new view. These are guesses, which trade the speed of learning against processor time.
constexpr double kNewPlaceRad = 0.05;  // The distance moved, divided by the distance to the landmarks.
constexpr double kNewHeadingRad = 0.15;
constexpr int kMinFramesBetweenViews = 12;
constexpr int kMaxFramesBetweenViews = 45;  // So that a hover also adds views, which outweigh a bad one.

constexpr double kViewForgettingFactor = 0.99;  // A guess: about the last hundred views count.
constexpr double kContradiction = 4.0;  // A guess. A view whose reduced chi-square is higher contradicts the past.
constexpr int kMaxContradictions = 3;   // A guess. After this many in a row, the past is discarded.

// The same limits on the variance factors as in pose_fit.cpp.
constexpr double kMinFactor = 1e-4;
constexpr double kMaxLensFactor = 36.0;
constexpr double kMaxMapFactor = 25.0;
// A guess. This share of the corrected variance is kept, because the model is not exact.
constexpr double kModelErrorShare = 0.1;

// In squared nominal sigmas: twice the mean of a good calibration, which is 8.
constexpr double kWrongLensSquares = 16.0;
constexpr double kSureChiSquare = 25.0;  // Chi-squared, 8 degrees of freedom, 99.8 %.
constexpr double kCarefulMapM = 0.005;   // A guess at the error of a careful measurement with a tape.
constexpr double kWrongMapRatio = 1.25;  // A guess. The map is reported if its errors are this many times larger.
constexpr double kMinMapFreedom = 8.0;   // A guess. With fewer effective degrees of freedom, the map is not judged.

}  // namespace

SelfCalibration::SelfCalibration(const LandmarkMap& map, const Calibration& calibration)
    : original_map_(&map), original_lens_(calibration), map_(map), lens_(calibration) {
  unslotted_ids_.reserve(map.markers().size());
  reset();
}

void SelfCalibration::reset() {
  for (Slot& slot : slots_) {
    if (slot.id >= 0) map_.place(slot.id, original_map_->find(slot.id)->world_T_marker);
    slot = {};
  }
  if (viewed_from_) lens_ = Lens(original_lens_);
  viewed_from_.reset();
  suspects_ = {};
  lens_is_flagged_ = false;
  slots_used_ = contradictions_ = 0;
  past_.reset(kMaxUnknowns);
  mean_.setZero();
  lens_factor_ = map_factor_ = cost_ = 0.0;
}

int SelfCalibration::slot_of(int id) const {
  for (int slot = 0; slot < slots_used_; ++slot) {
    if (slots_[slot].id == id) return slot;
  }
  return -1;
}

Matrix6d SelfCalibration::offset_covariance_of(int id) const {
  const int slot = slot_of(id);
  return slot >= 0 ? slots_[slot].covariance : map_factor_ * Matrix6d::Identity();
}

void SelfCalibration::add_marker_jacobian(int id, const Eigen::Matrix<double, 3, 6>& jacobian,
                                          PositionJacobians& jacobians) const {
  const int slot = slot_of(id);
  if (slot >= 0 && jacobians.count < kSlots) jacobians.slots[jacobians.count++] = {start_of(slot), jacobian};
  jacobians.variance += (slot >= 0 ? 0.3 * kModelErrorShare : 1.0) * map_factor_ * jacobian.squaredNorm();
}

double SelfCalibration::variance_of(const PositionJacobians& jacobians) const {
  if (!viewed_from_) return 0.0;
  double variance = jacobians.variance + kModelErrorShare * lens_factor_ * jacobians.lens.squaredNorm();
  const auto add_rows = [&](int start, const auto& jacobian, int earlier) {
    for (int i = 0; i < jacobian.cols(); ++i) {
      const double* covariance = posterior_.inverse_row(start + i);
      Eigen::Vector3d sum = Eigen::Vector3d::Zero();
      for (int j = 0; j < Lens::kTerms && start > 0; ++j) sum += covariance[j] * jacobians.lens.col(j);
      for (int k = 0; k < earlier; ++k)
        sum += jacobians.slots[k].second * Vector6d(covariance + jacobians.slots[k].first);
      sum *= 2.0;
      for (int j = 0; j < jacobian.cols(); ++j) sum += covariance[start + j] * jacobian.col(j);
      variance += sum.dot(jacobian.col(i));
    }
  };
  add_rows(0, jacobians.lens, 0);
  for (int k = 0; k < jacobians.count; ++k) add_rows(jacobians.slots[k].first, jacobians.slots[k].second, k);
  return std::max(variance, 0.0);
}

void SelfCalibration::note_marker(int id) {
  if (const int slot = slot_of(id); slot >= 0) {
    slots_[slot].last_frame = frame_;
  } else {
    unslotted_ids_.push_back(id);
  }
}

// Frees a slot by a Schur complement, which keeps the information that its views gave about the other unknowns.
void SelfCalibration::marginalise(int slot) {
  const auto at = [&](int i, int j) -> double& { return past_.row(std::max(i, j))[std::min(i, j)]; };
  const auto next = [&](int i) { return i + 1 == unknowns() ? kMaxUnknowns : i + 1; };
  for (int k = start_of(slot); k < start_of(slot + 1); ++k) {
    const double pivot = at(k, k) + 1.0 / std::max(map_factor_, kMinFactor);
    for (int i = 0; i <= kMaxUnknowns; i = next(i)) {
      const double factor = at(i, k) / pivot;
      for (int j = 0; j <= i && i != k && factor != 0.0; j = next(j))
        past_.row(i)[j] -= j == k ? 0.0 : factor * at(j, k);
    }
    for (int i = 0; i <= kMaxUnknowns; i = next(i)) at(i, k) = 0.0;
    mean_[k] = 0.0;
  }
  map_.place(slots_[slot].id, original_map_->find(slots_[slot].id)->world_T_marker);
  slots_[slot] = {};
}

void SelfCalibration::forget(int id) {
  if (const int slot = slot_of(id); slot >= 0) marginalise(slot);
}

void SelfCalibration::take_slot(int id) {
  const auto is_older = [](const Slot& a, const Slot& b) { return a.last_frame < b.last_frame; };
  const auto slot = static_cast<int>(std::min_element(slots_.begin(), slots_.end(), is_older) - slots_.begin());
  if (slots_[slot].last_frame == frame_) return;
  if (slots_[slot].id >= 0) marginalise(slot);
  slots_[slot] = {id, frame_};
  slots_used_ = std::max(slots_used_, slot + 1);
}

bool SelfCalibration::begin_view(const Pose& world_T_camera, double range, const VarianceFactors& factors) {
  const bool is_needed =
      std::max({lens_factor_, factors[kLensError], 10.0 * map_factor_, 10.0 * factors[kMapError]}) > kSlightSize;
  const auto is_spare = [&](const Slot& slot) { return slot.last_frame < frame_; };
  const bool is_new =
      !viewed_from_ || (is_needed && frame_ - viewed_in_ >= kMinFramesBetweenViews &&
                        (frame_ - viewed_in_ >= kMaxFramesBetweenViews ||
                         (!unslotted_ids_.empty() && std::any_of(slots_.begin(), slots_.end(), is_spare)) ||
                         (world_T_camera.translation() - viewed_from_->translation()).norm() > kNewPlaceRad * range ||
                         angle_between(world_T_camera.linear(), viewed_from_->linear()) > kNewHeadingRad));
  if (is_new) {
    for (const int id : unslotted_ids_) take_slot(id);
    viewed_from_ = world_T_camera;
    viewed_in_ = frame_;
    view_factors_ = factors;
    view_factors_[kShake] = std::max(factors[kShake], 0.2);  // A jolt must not be mistaken for a lens error.
    view_rows_ = 0;
    view_.reset(kLensAt + unknowns());
  }
  unslotted_ids_.clear();
  ++frame_;
  return is_new;
}

void SelfCalibration::add(const MarkerObservation& observation) {
  const int slot = slot_of(observation.marker->id);
  if (slot < 0) return;
  // A corner's small errors repeat from view to view, so its sigma is never taken to be under the nominal one.
  const double weight = 1.0 / (std::max(view_factors_[kCornerNoise], 1.0) * observation.noise_variance);
  const int last = observation.columns() - 1;
  MarkerObservation::Columns a = observation.a;
  a.col(last) -= a.middleCols<Lens::kTerms>(last - Lens::kTerms) * mean_.head<Lens::kTerms>() +
                 observation.b * mean_.segment<6>(start_of(slot));
  observation.add_square(a, weight, view_);
  const int start = kLensAt + start_of(slot);
  for (int i = 0; i < 6; ++i) {
    const Eigen::Matrix<double, 8, 1> own = weight * observation.b.col(i);
    for (int j = 0; j < last; ++j) view_.row(start + i)[observation.unknown_of(j)] += own.dot(a.col(j));
    for (int j = 0; j <= i; ++j) view_.row(start + i)[start + j] += own.dot(observation.b.col(j));
    view_.row(view_.unknowns())[start + i] += own.dot(a.col(last));
  }
  view_rows_ += MarkerObservation::kRows;
}

void SelfCalibration::add(const FeatureObservation& observation, const FeatureObservation::Columns& whitened,
                          double weight) {
  const int last = observation.columns() - 1;
  FeatureObservation::Columns a = whitened;
  a.col(last) -= a.middleCols<Lens::kTerms>(last - Lens::kTerms) * mean_.head<Lens::kTerms>();
  observation.add_square(a, kFeatureIndependence * weight, view_);
  view_rows_ += FeatureObservation::kRows;
}

double SelfCalibration::accumulate_and_solve(double kept, double weight) {
  const int count = unknowns();
  const auto in_past = [&](int i) { return i == count ? kMaxUnknowns : i; };
  for (int i = 0; i <= count; ++i) {
    const double* current = view_.row(kLensAt + i) + kLensAt;
    double* past = past_.row(in_past(i));
    for (int j = 0; j < i; ++j) past[j] = kept * past[j] + weight * current[j];
    past[in_past(i)] = kept * past[in_past(i)] + weight * current[i];
  }

  // As in PoseFit, the variance factors follow MacKay's update. They start no lower than the factors of this frame.
  double lens_factor = std::max({lens_factor_, view_factors_[kLensError], kMinFactor});
  double map_factor = std::max({map_factor_, view_factors_[kMapError], kMinFactor});
  for (int round = 0; round < 8; ++round) {
    posterior_.reset(count);
    for (int i = 0; i <= count; ++i) {
      std::copy_n(past_.row(in_past(i)), i, posterior_.row(i));
      const double prior = i == count ? 0.0 : 1.0 / (i < Lens::kTerms ? lens_factor : map_factor);
      posterior_.row(i)[i] = past_.row(in_past(i))[in_past(i)] + prior;
    }
    if (!posterior_.eliminate(count)) return kInfinity;
    posterior_.solve({mean_.data(), static_cast<std::size_t>(count)});
    posterior_.invert();
    double lens_freedom = 1e-9;
    double map_freedom = 1e-9;
    double lens_chi_square = 0.0;
    for (int i = 0; i < count; ++i) {
      const double variance = posterior_.inverse_row(i)[i];
      (i < Lens::kTerms ? lens_freedom : map_freedom) += 1.0 - variance / (i < Lens::kTerms ? lens_factor : map_factor);
      if (i < Lens::kTerms) lens_chi_square += mean_[i] * mean_[i] / variance;
    }
    const double lens_squares = mean_.head<Lens::kTerms>().squaredNorm();
    lens_factor_ = std::clamp(lens_squares / lens_freedom, kMinFactor, kMaxLensFactor);
    map_factor_ = std::clamp(mean_.tail<6 * kSlots>().squaredNorm() / map_freedom, kMinFactor, kMaxMapFactor);
    suspects_.lens = lens_squares > kWrongLensSquares && (lens_is_flagged_ || lens_chi_square > kSureChiSquare);
    suspects_.map = map_freedom >= kMinMapFreedom;
    const auto is_settled = [](double next, double now, double freedom) {
      return (next < 2.0 * now && next > 0.5 * now) || freedom * std::max(next / now, 1.0) < 0.5 ||
             (next < now && next < kNegligibleFactor);
    };
    if (is_settled(lens_factor_, lens_factor, lens_freedom) && is_settled(map_factor_, map_factor, map_freedom)) break;
    lens_factor = lens_factor_;
    map_factor = map_factor_;
  }
  return posterior_.least_cost();
}

void SelfCalibration::apply() {
  lens_ = Lens(Lens::adjusted(original_lens_, lens_terms()));
  double excess = 0.0;
  for (int slot = 0; slot < slots_used_; ++slot) {
    if (slots_[slot].id < 0) continue;
    const Marker& original = *original_map_->find(slots_[slot].id);
    const Vector6d sigmas = offset_sigmas(original);
    map_.place(original.id, apply_step(original.world_T_marker, sigmas.cwiseProduct(mean_.segment<6>(start_of(slot)))));
    excess += std::sqrt(map_factor_) * sigmas[0] / std::min(original.size_m / 40.0, kCarefulMapM) - kWrongMapRatio;

    Matrix6d information = Matrix6d::Zero();
    for (int i = 0; i < 6; ++i) {
      for (int j = 0; j <= i; ++j) information(i, j) = past_.row(start_of(slot) + i)[start_of(slot) + j];
    }
    npnp::detail::Cholesky<6> root;
    const Matrix6d inverse = root.factor(information, 1.0 / map_factor_) ? root.inverse_factor() : Matrix6d::Zero();
    slots_[slot].covariance = inverse.transpose().lazyProduct(inverse);
  }
  suspects_.map = suspects_.map && excess > 0.0;
}

void SelfCalibration::end_view() {
  for (const auto& [kind, first, end] : kSharedErrors) {
    for (int i = first; i < end && kind != kLensError; ++i) view_.row(i)[i] += 1.0 / view_factors_[kind];
  }
  if (!view_.eliminate(kLensAt)) return reset();
  const auto [cost, lens_factor, map_factor] = std::tuple(cost_, lens_factor_, map_factor_);
  cost_ = accumulate_and_solve(kViewForgettingFactor, 1.0);
  // A view that fits the earlier views badly gets a lower weight. Several that contradict them mean that the room has
  // changed.
  const double reduced_chi_square = (cost_ - kViewForgettingFactor * cost) / (view_rows_ + 20.0);
  contradictions_ = reduced_chi_square < kContradiction ? 0 : contradictions_ + 1;
  if (!(reduced_chi_square <= 1.0)) {
    std::tie(lens_factor_, map_factor_) = std::tuple(lens_factor, map_factor);
    const bool changed = contradictions_ == kMaxContradictions;
    cost_ = changed ? accumulate_and_solve(0.0, 1.0)
                    : accumulate_and_solve(1.0, 1.0 / (reduced_chi_square * reduced_chi_square) - 1.0);
    contradictions_ %= kMaxContradictions;
  }
  if (!std::isfinite(cost_)) return reset();
  apply();
}

}  // namespace tellonav
