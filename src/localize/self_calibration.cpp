#include "localize/self_calibration.h"

#include <tuple>

#include "npnp/cholesky.h"

namespace tellonav {
namespace {

constexpr double kNewPlaceRad = 0.05;  // A move, as the landmarks see it.
constexpr double kNewHeadingRad = 0.15;
constexpr int kLeastFramesBetweenViews = 12;
constexpr int kMostFramesBetweenViews = 45;  // So that one bad view is outvoted in a hover too.
constexpr double kKeptOfThePast = 0.99;      // At each view.
constexpr double kContradiction = 4.0;
constexpr int kMostContradictions = 3;

constexpr double kLeastSize = 1e-4;
constexpr double kMostLensSize = 36.0;
constexpr double kMostMapSize = 25.0;
constexpr double kDistrustedShare = 0.1;  // Of the variance that was corrected: the model is not the whole truth.

constexpr double kWrongLensSquares = 16.0;  // In nominal sigmas; a careful calibration has 8.
constexpr double kSureChiSquare = 25.0;
constexpr double kCarefulMapM = 0.005;
constexpr double kWrongMapRatio = 1.25;
constexpr double kLeastMapFreedom = 8.0;

}  // namespace

SelfCalibration::SelfCalibration(const LandmarkMap& map, const Calibration& calibration)
    : told_map_(&map), told_lens_(calibration), map_(map), lens_(calibration) {
  strangers_.reserve(map.markers().size());
  reset();
}

void SelfCalibration::reset() {
  for (Slot& slot : slots_) {
    if (slot.id >= 0) map_.place(slot.id, told_map_->find(slot.id)->world_T_marker);
    slot = {};
  }
  if (viewed_from_) lens_ = Lens(told_lens_);
  viewed_from_.reset();
  suspects_ = {};
  lens_is_accused_ = false;
  slots_used_ = contradictions_ = 0;
  past_.reset(kMostUnknowns);
  mean_.setZero();
  lens_size_ = map_size_ = cost_ = 0.0;
}

int SelfCalibration::slot_of(int id) const {
  for (int slot = 0; slot < slots_used_; ++slot) {
    if (slots_[slot].id == id) return slot;
  }
  return -1;
}

Matrix6d SelfCalibration::doubt_of(int id) const {
  const int slot = slot_of(id);
  return slot >= 0 ? slots_[slot].doubt : map_size_ * Matrix6d::Identity();
}

void SelfCalibration::add_pull(int id, const Eigen::Matrix<double, 3, 6>& pull, Pulls& pulls) const {
  const int slot = slot_of(id);
  if (slot >= 0 && pulls.count < kSlots) pulls.slots[pulls.count++] = {start_of(slot), pull};
  pulls.variance += (slot >= 0 ? 0.3 * kDistrustedShare : 1.0) * map_size_ * pull.squaredNorm();
}

double SelfCalibration::variance_of(const Pulls& pulls) const {
  if (!viewed_from_) return 0.0;
  double variance = pulls.variance + kDistrustedShare * lens_size_ * pulls.lens.squaredNorm();
  const auto add_rows = [&](int start, const auto& pull, int earlier) {
    for (int i = 0; i < pull.cols(); ++i) {
      const double* covariance = posterior_.inverse_row(start + i);
      Eigen::Vector3d sum = Eigen::Vector3d::Zero();
      for (int j = 0; j < Lens::kTerms && start > 0; ++j) sum += covariance[j] * pulls.lens.col(j);
      for (int k = 0; k < earlier; ++k) sum += pulls.slots[k].second * Vector6d(covariance + pulls.slots[k].first);
      sum *= 2.0;
      for (int j = 0; j < pull.cols(); ++j) sum += covariance[start + j] * pull.col(j);
      variance += sum.dot(pull.col(i));
    }
  };
  add_rows(0, pulls.lens, 0);
  for (int k = 0; k < pulls.count; ++k) add_rows(pulls.slots[k].first, pulls.slots[k].second, k);
  return std::max(variance, 0.0);
}

void SelfCalibration::notice(int id) {
  if (const int slot = slot_of(id); slot >= 0) {
    slots_[slot].seen_in = frame_;
  } else {
    strangers_.push_back(id);
  }
}

// What its views said of the others is kept.
void SelfCalibration::release(int slot) {
  const auto at = [&](int i, int j) -> double& { return past_.row(std::max(i, j))[std::min(i, j)]; };
  const auto next = [&](int i) { return i + 1 == unknowns() ? kMostUnknowns : i + 1; };
  for (int k = start_of(slot); k < start_of(slot + 1); ++k) {
    const double pivot = at(k, k) + 1.0 / std::max(map_size_, kLeastSize);
    for (int i = 0; i <= kMostUnknowns; i = next(i)) {
      const double factor = at(i, k) / pivot;
      for (int j = 0; j <= i && i != k && factor != 0.0; j = next(j))
        past_.row(i)[j] -= j == k ? 0.0 : factor * at(j, k);
    }
    for (int i = 0; i <= kMostUnknowns; i = next(i)) at(i, k) = 0.0;
    mean_[k] = 0.0;
  }
  map_.place(slots_[slot].id, told_map_->find(slots_[slot].id)->world_T_marker);
  slots_[slot] = {};
}

void SelfCalibration::forget(int id) {
  if (const int slot = slot_of(id); slot >= 0) release(slot);
}

void SelfCalibration::take_slot(int id) {
  const auto is_older = [](const Slot& a, const Slot& b) { return a.seen_in < b.seen_in; };
  const auto slot = static_cast<int>(std::min_element(slots_.begin(), slots_.end(), is_older) - slots_.begin());
  if (slots_[slot].seen_in == frame_) return;
  if (slots_[slot].id >= 0) release(slot);
  slots_[slot] = {id, frame_};
  slots_used_ = std::max(slots_used_, slot + 1);
}

bool SelfCalibration::begin_view(const Pose& world_T_camera, double range, const VarianceFactors& sizes) {
  const bool is_needed =
      std::max({lens_size_, sizes[kLensError], 10.0 * map_size_, 10.0 * sizes[kMapError]}) > kSlightSize;
  const auto is_spare = [&](const Slot& slot) { return slot.seen_in < frame_; };
  const bool is_new =
      !viewed_from_ || (is_needed && frame_ - viewed_in_ >= kLeastFramesBetweenViews &&
                        (frame_ - viewed_in_ >= kMostFramesBetweenViews ||
                         (!strangers_.empty() && std::any_of(slots_.begin(), slots_.end(), is_spare)) ||
                         (world_T_camera.translation() - viewed_from_->translation()).norm() > kNewPlaceRad * range ||
                         angle_between(world_T_camera.linear(), viewed_from_->linear()) > kNewHeadingRad));
  if (is_new) {
    for (const int id : strangers_) take_slot(id);
    viewed_from_ = world_T_camera;
    viewed_in_ = frame_;
    view_sizes_ = sizes;
    view_sizes_[kShake] = std::max(sizes[kShake], 0.2);  // A jolt must not be blamed on the lens.
    view_rows_ = 0;
    view_.reset(kLensAt + unknowns());
  }
  strangers_.clear();
  ++frame_;
  return is_new;
}

void SelfCalibration::add(const MarkerObservation& sight) {
  const int slot = slot_of(sight.marker->id);
  if (slot < 0) return;
  // A corner's small errors repeat from view to view, so it is never believed beyond its nominal sigma.
  const double weight = 1.0 / (std::max(view_sizes_[kCornerNoise], 1.0) * sight.noise_variance);
  const int last = sight.columns() - 1;
  MarkerObservation::Columns a = sight.a;
  a.col(last) -= a.middleCols<Lens::kTerms>(last - Lens::kTerms) * mean_.head<Lens::kTerms>() +
                 sight.b * mean_.segment<6>(start_of(slot));
  sight.add_square(a, weight, view_);
  const int start = kLensAt + start_of(slot);
  for (int i = 0; i < 6; ++i) {
    const Eigen::Matrix<double, 8, 1> own = weight * sight.b.col(i);
    for (int j = 0; j < last; ++j) view_.row(start + i)[sight.unknown_of(j)] += own.dot(a.col(j));
    for (int j = 0; j <= i; ++j) view_.row(start + i)[start + j] += own.dot(sight.b.col(j));
    view_.row(view_.unknowns())[start + i] += own.dot(a.col(last));
  }
  view_rows_ += MarkerObservation::kRows;
}

void SelfCalibration::add(const FeatureObservation& sight, const FeatureObservation::Columns& whitened, double trust) {
  const int last = sight.columns() - 1;
  FeatureObservation::Columns a = whitened;
  a.col(last) -= a.middleCols<Lens::kTerms>(last - Lens::kTerms) * mean_.head<Lens::kTerms>();
  sight.add_square(a, kFeatureIndependence * trust, view_);
  view_rows_ += FeatureObservation::kRows;
}

double SelfCalibration::absorb(double kept, double weight) {
  const int count = unknowns();
  const auto in_past = [&](int i) { return i == count ? kMostUnknowns : i; };
  for (int i = 0; i <= count; ++i) {
    const double* seen = view_.row(kLensAt + i) + kLensAt;
    double* past = past_.row(in_past(i));
    for (int j = 0; j < i; ++j) past[j] = kept * past[j] + weight * seen[j];
    past[in_past(i)] = kept * past[in_past(i)] + weight * seen[i];
  }

  // As in a frame's fit, the sizes follow MacKay's rule. They may grow at once by what that fit needed.
  double lens_size = std::max({lens_size_, view_sizes_[kLensError], kLeastSize});
  double map_size = std::max({map_size_, view_sizes_[kMapError], kLeastSize});
  for (int round = 0; round < 8; ++round) {
    posterior_.reset(count);
    for (int i = 0; i <= count; ++i) {
      std::copy_n(past_.row(in_past(i)), i, posterior_.row(i));
      const double prior = i == count ? 0.0 : 1.0 / (i < Lens::kTerms ? lens_size : map_size);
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
      (i < Lens::kTerms ? lens_freedom : map_freedom) += 1.0 - variance / (i < Lens::kTerms ? lens_size : map_size);
      if (i < Lens::kTerms) lens_chi_square += mean_[i] * mean_[i] / variance;
    }
    const double lens_squares = mean_.head<Lens::kTerms>().squaredNorm();
    lens_size_ = std::clamp(lens_squares / lens_freedom, kLeastSize, kMostLensSize);
    map_size_ = std::clamp(mean_.tail<6 * kSlots>().squaredNorm() / map_freedom, kLeastSize, kMostMapSize);
    suspects_.lens = lens_squares > kWrongLensSquares && (lens_is_accused_ || lens_chi_square > kSureChiSquare);
    suspects_.map = map_freedom >= kLeastMapFreedom;
    const auto is_settled = [](double next, double now, double freedom) {
      return (next < 2.0 * now && next > 0.5 * now) || freedom * std::max(next / now, 1.0) < 0.5;
    };
    if (is_settled(lens_size_, lens_size, lens_freedom) && is_settled(map_size_, map_size, map_freedom)) break;
    lens_size = lens_size_;
    map_size = map_size_;
  }
  return posterior_.least_cost();
}

void SelfCalibration::apply() {
  lens_ = Lens(Lens::adjusted(told_lens_, mean_.head<Lens::kTerms>().cwiseProduct(kLensSigmas)));
  double excess = 0.0;
  for (int slot = 0; slot < slots_used_; ++slot) {
    if (slots_[slot].id < 0) continue;
    const Marker& told = *told_map_->find(slots_[slot].id);
    const Vector6d sigmas = offset_sigmas(told);
    map_.place(told.id, apply_step(told.world_T_marker, sigmas.cwiseProduct(mean_.segment<6>(start_of(slot)))));
    excess += std::sqrt(map_size_) * sigmas[0] / std::min(told.size_m / 40.0, kCarefulMapM) - kWrongMapRatio;

    Matrix6d information = Matrix6d::Zero();
    for (int i = 0; i < 6; ++i) {
      for (int j = 0; j <= i; ++j) information(i, j) = past_.row(start_of(slot) + i)[start_of(slot) + j];
    }
    npnp::detail::Cholesky<6> root;
    const Matrix6d inverse = root.factor(information, 1.0 / map_size_) ? root.inverse_factor() : Matrix6d::Zero();
    slots_[slot].doubt = inverse.transpose().lazyProduct(inverse);
  }
  suspects_.map = suspects_.map && excess > 0.0;
}

void SelfCalibration::end_view() {
  for (int i = 0; i < kPoseAt; ++i) view_.row(i)[i] += 1.0 / view_sizes_[i < kGrowthAt ? kShake : kGrowth];
  if (!view_.eliminate(kLensAt)) return reset();
  const auto [cost, lens_size, map_size] = std::tuple(cost_, lens_size_, map_size_);
  cost_ = absorb(kKeptOfThePast, 1.0);
  // A view that fits the past badly counts for less. Several that flatly contradict it mean that the room has changed.
  const double misfit = (cost_ - kKeptOfThePast * cost) / (view_rows_ + 20.0);
  contradictions_ = misfit < kContradiction ? 0 : contradictions_ + 1;
  if (!(misfit <= 1.0)) {
    std::tie(lens_size_, map_size_) = std::tuple(lens_size, map_size);
    const bool changed = contradictions_ == kMostContradictions;
    cost_ = changed ? absorb(0.0, 1.0) : absorb(1.0, 1.0 / (misfit * misfit) - 1.0);
    contradictions_ %= kMostContradictions;
  }
  if (!std::isfinite(cost_)) return reset();
  apply();
}

}  // namespace tellonav
