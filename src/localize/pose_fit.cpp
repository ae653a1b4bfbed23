#include "localize/pose_fit.h"

#include "localize/lens_posterior.h"

namespace tellonav {
namespace {

// By ErrorKind: corner, feature, depth, shake, growth, map, lens. What needs more than the most is not explained.
const VarianceFactors kLeastSizes(0.04, 0.1, 0.1, 1e-4, 1e-3, 1e-4, 1e-4);
const VarianceFactors kMostSizes(100.0, 2.0, 10.0, 150.0, 25.0, 25.0, 36.0);
// So few markers could explain almost anything, such as that one was moved. Two may have these sizes, three
// twice them, and either treble what has been usual.
constexpr std::size_t kFewMarkers = 3;
const VarianceFactors kMostSizesOfAFew(4.0, 2.0, 10.0, 3.0, 0.3, 1.5, 1.0);
const VarianceFactors kFaithInNominal(2.0, 10.0, 10.0, 1e-4, 1e-4, 1e-4, 1e-4);  // As so many degrees of freedom.
constexpr double kMemory = 0.8;                                                  // From one examined frame to the next.
constexpr int kMostFramesUnexamined = 5;

constexpr double kOrdinaryExcess = 2.5;
constexpr double kOrdinaryChange = 1.4;
constexpr double kUnusualExcess = 3.0;
constexpr double kUnexplainedExcess = 4.0;

constexpr double kPlainlyWrongLensSquares = 30.0;

constexpr int kMostRounds = 16;
constexpr double kLinearRad = 0.025;  // A step this long errs by about a millimetre.
constexpr double kLongestStepRad = 0.3;
constexpr double kFeatureTails = 4.0;  // Student's degrees of freedom.
constexpr double kMapVarianceOfFeatures =
    4.0;  // Over that of their noise: it stays from frame to frame, and is shared.

double trust_at(double misfit) { return (kFeatureTails + 2.0) / (kFeatureTails + misfit); }

struct SharedError {
  ErrorKind kind;
  int first;
  int end;
};
constexpr std::array<SharedError, 3> kSharedErrors{
    {{kShake, 0, kGrowthAt}, {kGrowth, kGrowthAt, kPoseAt}, {kLensError, kLensAt, kFrameUnknowns}}};

}  // namespace

PoseFit::PoseFit(const Lens& lens, const SelfCalibration* self_calibration)
    : lens_(&lens), self_calibration_(self_calibration) {
  markers_.reserve(32);
  forget();
}

void PoseFit::forget() {
  memory_ = {};
  frames_unexamined_ = 0;
  usual_sizes_.setOnes();
}

void PoseFit::clear() {
  markers_.clear();
  features_.clear();
}

void PoseFit::add(const MarkerObservation& sight, double doubt) {
  Matrix6d& own = markers_.emplace_back(sight).doubt;
  own = self_calibration_ != nullptr ? self_calibration_->doubt_of(sight.marker->id) : Matrix6d::Zero();
  own.diagonal().array() += doubt;
}

void PoseFit::add(const FeatureObservation& sight) {
  Weighed<FeatureObservation>& feature = features_.emplace_back(sight);
  feature.doubt.setZero();
  feature.trust = sight.seen[0].weight;
}

template <typename Landmark>
bool PoseFit::weigh(Weighed<Landmark>& landmark, ErrorKind noise, ErrorKind offset, const Pose& world_T_camera,
                    Omitted omitted) {
  Landmark& sight = landmark.sight;
  if (!sight.linearise(*lens_, world_T_camera)) return false;
  const decltype(sight.b) spread = sight.b.lazyProduct(landmark.doubt) + sizes_[offset] * sight.b;
  Eigen::Matrix<double, Landmark::kRows, Landmark::kRows> covariance;
  for (int j = 0; j < Landmark::kRows; ++j) {
    for (int i = j; i < Landmark::kRows; ++i) covariance(j, i) = covariance(i, j) = spread.row(i).dot(sight.b.row(j));
  }
  if (!landmark.root.factor(covariance, sizes_[noise] * sight.noise_variance)) return false;
  for (int i = sight.begin(omitted); i < sight.end(omitted); ++i)
    landmark.a.col(i) = landmark.root.forward(sight.a.col(i));
  landmark.a.col(sight.columns() - 1) = landmark.root.forward(sight.a.col(sight.columns() - 1));
  sight.add_square(landmark.a, landmark.trust, equations_, omitted);
  return true;
}

double PoseFit::step(Pose& world_T_camera, Omitted omitted) {
  equations_.reset(kFrameUnknowns);
  double nearest = kInfinity;
  const auto weigh_all = [&](auto& landmarks, ErrorKind noise, ErrorKind offset) {
    return std::all_of(landmarks.begin(), landmarks.end(), [&](auto& landmark) {
      nearest = std::min(nearest, (landmark.sight.seen[0].point - world_T_camera.translation()).squaredNorm());
      return weigh(landmark, noise, offset, world_T_camera, omitted);
    });
  };
  if (!weigh_all(markers_, kCornerNoise, kMapError) || !weigh_all(features_, kFeatureNoise, kFeatureDepth))
    return kInfinity;
  for (const auto& [kind, first, end] : kSharedErrors) {
    for (int i = first; i < end; ++i) equations_.row(i)[i] += 1.0 / sizes_[kind];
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

void PoseFit::judge(Weighed<FeatureObservation>& feature, Omitted omitted) const {
  const FeatureObservation& sight = feature.sight;
  Eigen::Vector2d residual = feature.a.col(sight.columns() - 1);
  for (int i = sight.begin(omitted); i < sight.end(omitted); ++i)
    residual += solution_[sight.unknown_of(i)] * feature.a.col(i);
  feature.misfit = sizes_[kFeatureNoise] * residual.squaredNorm();
  feature.trust = trust_at(residual.squaredNorm());
}

template <typename Landmark>
void PoseFit::examine(Weighed<Landmark>& landmark, ErrorKind noise, ErrorKind offset, Matrix6d& covariance) {
  constexpr int kRows = Landmark::kRows;
  using Column = Eigen::Matrix<double, kRows, 1>;
  using Square = Eigen::Matrix<double, kRows, kRows>;
  const Landmark& sight = landmark.sight;
  const int unknowns = sight.columns() - 1;
  const double trust = landmark.trust;

  Column residual = landmark.a.col(unknowns);
  Square unexplained = Square::Identity();  // The share of its own errors that the frame's unknowns do not take up.
  Eigen::Matrix<double, kRows, 6> gain;     // Of the pose, transposed.
  for (int i = 0; i < unknowns; ++i) {
    const int unknown = sight.unknown_of(i);
    const double* inverse = equations_.inverse_row(unknown);
    Column sum = Column::Zero();
    for (int j = 0; j < sight.shakes; ++j) sum += inverse[sight.first_shake + j] * landmark.a.col(j);
    for (int j = sight.shakes; j < unknowns; ++j) sum += inverse[kGrowthAt - sight.shakes + j] * landmark.a.col(j);
    sum *= trust;
    const Column own = landmark.a.col(i);
    for (int j = 0; j < kRows; ++j) {
      for (int k = j; k < kRows; ++k) unexplained(k, j) -= sum[k] * own[j];
    }
    residual += solution_[unknown] * landmark.a.col(i);
    if (unknown >= kPoseAt && unknown < kLensAt) gain.col(unknown - kPoseAt) = sum;
  }

  unexplained.template triangularView<Eigen::StrictlyUpper>() = unexplained.transpose();
  const auto gather = [&](ErrorKind kind, double variance, const auto& effect) {
    evidence_.squares[kind] += trust * sizes_[kind] * variance * effect.transpose().lazyProduct(residual).squaredNorm();
    evidence_.freedom[kind] += variance * unexplained.lazyProduct(effect).cwiseProduct(effect).sum();
  };
  const Square whitener = landmark.root.inverse_factor();
  const decltype(sight.b) b = whitener.lazyProduct(sight.b);
  gather(noise, sizes_[noise] * sight.noise_variance, whitener);
  gather(offset, sizes_[offset], b);
  landmark.pull = gain.template leftCols<3>().transpose().lazyProduct(b);

  if constexpr (std::is_same_v<Landmark, MarkerObservation>) {
    const Eigen::Matrix<double, kRows, 6> by_pixel = whitener.transpose().lazyProduct(gain);
    covariance.noalias() += sight.noise_variance * by_pixel.transpose().lazyProduct(by_pixel);
    npnp::detail::Cholesky<kRows> root;
    landmark.misfit = root.factor(unexplained, 1e-9) ? root.forward(residual).squaredNorm() : 0.0;
  } else {
    covariance.noalias() += gain.transpose().lazyProduct(gain) / trust;
    judge(landmark, {});
  }
}

VarianceFactors PoseFit::examine() {
  equations_.invert();
  frames_unexamined_ = 0;
  evidence_ = {};
  by_corners_ = by_features_ = by_frame_ = Matrix6d::Zero();
  for (auto& marker : markers_) examine(marker, kCornerNoise, kMapError, by_corners_);
  for (auto& feature : features_) examine(feature, kFeatureNoise, kFeatureDepth, by_features_);
  for (const auto& [kind, first, end] : kSharedErrors) {
    for (int i = first; i < end; ++i) {
      const double* inverse = equations_.inverse_row(i);
      const double freedom = 1.0 - inverse[i] / sizes_[kind];
      if (freedom < 1e-12) continue;
      evidence_.squares[kind] += (features_.empty() ? 1.0 : kFeatureIndependence) * solution_[i] * solution_[i];
      evidence_.freedom[kind] += freedom;
      const Vector6d shared(inverse + kPoseAt);
      if (kind != kLensError) by_frame_.noalias() += shared / sizes_[kind] * shared.transpose();
    }
  }
  VarianceFactors least = kLeastSizes;
  if (!features_.empty()) {
    // From a small size, that rule climbs too slowly to find a lens that is far out.
    const LensPosterior lens(equations_, solution_.data(), sizes_[kLensError]);
    lens_is_wrong_ = lens.shown_squares > kPlainlyWrongLensSquares;
    lens_variance_ = lens.position_variance;
    least[kLensError] += kFeatureIndependence * lens.shown_squares;
  }
  VarianceFactors most = kMostSizes;
  if (features_.empty() && markers_.size() <= kFewMarkers) {
    const VarianceFactors proven = (memory_.freedom[kCornerNoise] > 0.0 ? 3.0 : 0.0) * usual_sizes_;
    most = most.min(proven.max((markers_.size() == kFewMarkers ? 2.0 : 1.0) * kMostSizesOfAFew));
  }
  return ((kFaithInNominal + recalled_.squares + evidence_.squares) /
          (kFaithInNominal + recalled_.freedom + evidence_.freedom))
      .max(least)
      .min(most);
}

double PoseFit::excess() const {
  const auto freedom = static_cast<double>(8 * markers_.size() + 2 * features_.size() - 6);
  return (equations_.least_cost() - freedom) / std::sqrt(2.0 * freedom + 0.02 * freedom * freedom);
}

double PoseFit::position_variance() const {
  double variance = 0.0;
  for (int i = kPoseAt; i < kPoseAt + 3; ++i) variance += equations_.inverse_row(i)[i];
  return variance;
}

std::uint32_t PoseFit::cast() const {
  std::uint32_t sum = features_.empty() ? 0 : 1;
  for (const auto& marker : markers_) {
    const auto hash = static_cast<std::uint32_t>(marker.sight.marker->id + 1) * 2654435761U;
    sum += (hash ^ (hash >> 15U)) * (marker.sight.noise_variance > 1.0 ? 3U : 1U);
  }
  return sum;
}

bool PoseFit::solve_as_usual(Pose& world_T_camera) {
  if (frames_unexamined_ == 0 || cast() != examined_cast_) return false;
  const Omitted omitted{sizes_[kShake] < 0.1 * kSlightSize, sizes_[kLensError] < kSlightSize};
  for (int round = 0; round < 3; ++round) {
    const double length = step(world_T_camera, omitted);
    if (!std::isfinite(length)) return false;
    for (auto& feature : features_) judge(feature, omitted);
    if (length > kLinearRad) continue;
    // Features come and go with every frame. What matters is that they fix the pose as well as before.
    if (!features_.empty()) equations_.invert();
    const double change = features_.empty() ? 1.0 : position_variance() / examined_variance_;
    return excess() <= kOrdinaryExcess && change < kOrdinaryChange && change > 1.0 / kOrdinaryChange;
  }
  return false;
}

bool PoseFit::solve(Pose& world_T_camera) {
  sizes_ = usual_sizes_;
  recalled_ = memory_;
  surprised_ = false;
  examined_ = !solve_as_usual(world_T_camera);
  if (!examined_) return true;
  for (int round = 1;; ++round) {
    const double length = step(world_T_camera);
    if (!std::isfinite(length)) return false;
    if (length > kLinearRad && round < kMostRounds) continue;
    if (excess() > kUnusualExcess) recalled_ = {};
    next_sizes_ = examine();
    // A size may be out by a little, or by any factor while it takes up next to nothing of the residuals.
    const VarianceFactors ratio = next_sizes_ / sizes_;
    const double slack = excess() > kUnusualExcess ? 1.05 : 1.6;
    const bool settled = ((ratio < slack && ratio > 0.6) || evidence_.freedom * ratio.max(1.0) < 0.5).all();
    if ((settled && (features_.empty() || round > 1)) || round == kMostRounds) {
      bias_variance_ = bias_variance();
      return true;
    }
    surprised_ = recalled_.freedom[kCornerNoise] == 0.0;
    sizes_ = next_sizes_;
    // Trust that was judged at the old size would make the next one overshoot.
    for (auto& feature : features_) feature.trust = trust_at(feature.misfit / sizes_[kFeatureNoise]);
  }
}

double PoseFit::cost_from(Pose& world_T_camera, const VarianceFactors& sizes) {
  sizes_ = sizes;
  double length = 1.0;
  for (int round = 0; round < kMostRounds && length > 0.1 * kLinearRad; ++round) {
    length = step(world_T_camera);
    if (!std::isfinite(length)) return kInfinity;
  }
  return equations_.least_cost();
}

// What more frames from the same place would not average away.
double PoseFit::bias_variance() const {
  // Residuals show only how the markers disagree, so they clear the map only so far as there are several.
  const auto count = static_cast<double>(markers_.size());
  const double map_size = sizes_[kMapError] + 1.0 / std::max(count * count, 1.0);
  double variance = kMapVarianceOfFeatures * by_features_.diagonal().head<3>().sum();

  SelfCalibration::Pulls pulls;
  for (int axis = 0; axis < 3; ++axis)
    pulls.lens.row(axis) = Lens::Terms(equations_.inverse_row(kPoseAt + axis) + kLensAt) / -sizes_[kLensError];
  // Nor do they clear the lens: to a flat wall, a longer one is the same as a step closer.
  variance += features_.empty() ? (1.0 + sizes_[kLensError]) * pulls.lens.squaredNorm() : lens_variance_;
  for (const auto& marker : markers_) {
    variance += map_size * marker.pull.squaredNorm();
    if (self_calibration_ != nullptr) self_calibration_->add_pull(marker.sight.marker->id, marker.pull, pulls);
  }
  // A scan that was turned a little wrongly puts all that it saw too near or too far, or leans it. The shorter the
  // scan, the larger are its depths' sigmas, and this with them.
  Eigen::Matrix3d relief = Eigen::Matrix3d::Zero();
  const Calibration& camera = lens_->calibration();
  for (const auto& feature : features_) {
    const Eigen::Vector2d& pixel = feature.sight.seen[0].pixel;
    relief += feature.pull * Eigen::RowVector3d(1.0, pixel.x() / camera.cx - 1.0, pixel.y() / camera.cy - 1.0);
  }
  variance += std::max(sizes_[kFeatureDepth], 1.0) * relief.squaredNorm();
  return variance + (self_calibration_ != nullptr ? self_calibration_->variance_of(pulls) : 0.0);
}

Fix PoseFit::describe(const Pose& world_T_camera, double most_sigma) const {
  Fix fix{.status = FixStatus::weak, .world_T_camera = world_T_camera};
  // Corners err together a little more than the model knows.
  fix.covariance = std::max(2.0 * sizes_[kCornerNoise], 1.0) * by_corners_ + by_features_ + by_frame_;
  fix.bias_sigma_m = std::sqrt(bias_variance_);
  fix.suspects.lens = !features_.empty() && lens_is_wrong_;
  if (excess() > kUnexplainedExcess) {
    fix.problem = FixProblem::disagreement;
  } else if (!(fix.position_sigma_m() <= most_sigma)) {
    fix.problem = features_.empty() ? FixProblem::uncertain : FixProblem::few_features;
  } else {
    fix.status = FixStatus::ok;
    fix.problem = FixProblem::none;
  }
  return fix;
}

void PoseFit::list_seen(std::vector<Observation>& seen) const {
  for (const auto& marker : markers_) seen.insert(seen.end(), marker.sight.seen.begin(), marker.sight.seen.end());
  for (const auto& feature : features_) seen.push_back(feature.sight.seen[0]);
}

void PoseFit::remember() {
  frames_unexamined_ = examined_ ? kMostFramesUnexamined : std::max(frames_unexamined_ - 1, 0);
  if (!examined_) return;
  examined_cast_ = cast();
  examined_variance_ = position_variance();
  memory_ = {kMemory * (recalled_.squares + evidence_.squares), kMemory * (recalled_.freedom + evidence_.freedom)};
  usual_sizes_ = next_sizes_;
}

void PoseFit::teach(SelfCalibration& self_calibration, const Pose& world_T_camera) const {
  for (const auto& marker : markers_) self_calibration.notice(marker.sight.marker->id);
  if (!features_.empty() && lens_is_wrong_) self_calibration.accuse_lens();
  const Eigen::Vector3d& point = markers_.empty() ? features_[0].sight.seen[0].point : markers_[0].sight.seen[0].point;
  if (!self_calibration.begin_view(world_T_camera, (point - world_T_camera.translation()).norm(), sizes_)) return;
  for (const auto& marker : markers_) self_calibration.add(marker.sight);
  for (const auto& feature : features_) {
    FeatureObservation::Columns whitened = FeatureObservation::Columns::Zero();
    for (int i = 0; i < feature.sight.columns(); ++i) whitened.col(i) = feature.root.forward(feature.sight.a.col(i));
    self_calibration.add(feature.sight, whitened, feature.trust);
  }
  self_calibration.end_view();
}

}  // namespace tellonav
