#include "localize/marker_pose.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "geometry/angles.h"

namespace tellonav {
namespace {

// A marker is a gross outlier if its reprojection error is over both of these limits, which are guesses.
constexpr double kGrossErrorSides = 0.4;  // As a share of the marker's side.
constexpr double kGrossErrorPx = 3.0;
constexpr int kMaxPairs = 60;  // A guess, which bounds the time of the consensus search.

// Limits on one marker's chi-square, with 8 degrees of freedom.
constexpr double kSuspiciousChiSquare = 24.0;  // The 99.8 % quantile. Above it, the marker is tested.
constexpr double kDisplacedChiSquare = 36.0;   // The 99.998 % quantile. Above it, the marker is rejected.
// A guess. In that test the marker may be displaced by half its sigma, however exact the other markers are.
constexpr double kTrialOffsetVariance = 0.25;

constexpr double kDecisiveChiSquare = 16.0;  // Between two tilts: a likelihood ratio of about 3,000.
constexpr double kSamePlaceM = 0.05;         // A guess. Poses that are closer than this count as the same.

double square(double x) { return x * x; }

double distance(const Pose& a, const Pose& b) { return (a.translation() - b.translation()).norm(); }

}  // namespace

MarkerPoseSolver::MarkerPoseSolver(const LandmarkMap& map, const Lens& lens, const SelfCalibration* self_calibration)
    : map_(&map), lens_(&lens), model_(lens, self_calibration), trial_(lens, self_calibration) {
  const std::size_t capacity = std::min<std::size_t>(map.markers().size(), 64) + 4;
  views_.reserve(capacity);
  correspondences_.reserve(4 * capacity);
  observations_.reserve(4 * capacity);
}

void MarkerPoseSolver::collect(std::span<const Detection> detections) {
  views_.clear();
  for (std::size_t index = 0; index < detections.size(); ++index) {
    const Quad& quad = detections[index].corners;
    View view{.detection = index, .marker = map_->find(detections[index].id), .quad = quad, .used = true};
    if (view.marker == nullptr) continue;
    view.side_px = std::sqrt(std::max((quad[2] - quad[0]).squaredNorm(), (quad[3] - quad[1]).squaredNorm()) / 2);
    for (std::size_t i = 0; i < 4; ++i) {
      view.corners[i] = {view.marker->corners[i], quad[i].cast<double>()};
      const auto ray = lens_->ray(view.corners[i].pixel);
      view.used = view.used && ray;
      if (ray) view.rays[i] = *ray;
    }
    if (view.used) views_.push_back(view);
  }
}

bool MarkerPoseSolver::used(std::size_t detection) const {
  return std::any_of(views_.begin(), views_.end(), [&](const View& v) { return v.used && v.detection == detection; });
}

int MarkerPoseSolver::count_used() const {
  return static_cast<int>(std::count_if(views_.begin(), views_.end(), [](const View& v) { return v.used; }));
}

MarkerObservation MarkerPoseSolver::observation_of(const View& view) const {
  return {*view.marker, view.quad, map_->dictionary(), lens_->calibration()};
}

std::optional<MarkerPoseSolver::Fit> MarkerPoseSolver::fit_used(const std::optional<Pose>& predicted) {
  correspondences_.clear();
  observations_.clear();
  for (const View& view : views_) {
    if (!view.used) continue;
    const double weight = square(view.side_px / view.marker->size_m);  // Converts distance from the ray into pixels.
    for (std::size_t i = 0; i < 4; ++i) {
      correspondences_.push_back({view.corners[i].point, view.rays[i], weight});
      observations_.push_back(view.corners[i]);
    }
  }
  npnp::Options options;
  if (predicted) options.prior_camera_R_world = predicted->linear().transpose();
  const npnp::Solution solution = npnp::solve(correspondences_, options);
  if (solution.status == npnp::Status::degenerate) return std::nullopt;
  Fit fit{make_pose(solution.camera_R_world, solution.camera_t_world).inverse(),
          {},
          solution.status == npnp::Status::certified};
  fit.error = refine(observations_, *lens_, fit.world_T_camera);
  return std::isfinite(fit.error.cost) ? std::optional(fit) : std::nullopt;
}

double MarkerPoseSolver::use_agreeing(const Pose& world_T_camera) {
  for (View& view : views_) {
    const double limit_px = std::max(kGrossErrorPx, kGrossErrorSides * view.side_px);
    view.error_score = squared_error(view.corners, *lens_, world_T_camera) / (4.0 * square(limit_px));
  }
  double score = 0.0;
  for (View& view : views_) {
    const auto is_better_duplicate = [&](const View& other) {
      return other.marker == view.marker &&
             std::pair(other.error_score, &other) < std::pair(view.error_score, &std::as_const(view));
    };
    view.used = view.error_score < 1.0 && std::none_of(views_.begin(), views_.end(), is_better_duplicate);
    score += view.used ? view.error_score : 1.0;
  }
  return score;
}

bool MarkerPoseSolver::use_consensus(const std::optional<Pose>& predicted) {
  constexpr double kTie = 0.3;  // A guess. In the score, each rejected marker costs 1.
  const int count = static_cast<int>(views_.size());
  double best_score = kInfinity;
  double second_score = kInfinity;
  Pose best = Pose::Identity();
  bool settled = false;

  // Grows the used views into all that agree with them, and scores the group.
  const auto try_used = [&] {
    double score = kInfinity;
    std::optional<Fit> fit;
    for (int size = 0, round = 0; round < 3 && size != count_used(); ++round) {
      size = count_used();
      fit = fit_used(predicted);
      if (!fit) return;
      score = use_agreeing(fit->world_T_camera);
    }
    if (!fit || count_used() == 0) return;
    const bool same = std::all_of(views_.begin(), views_.end(), [](const View& v) { return v.used == v.used_by_best; });
    const bool differs = !same && distance(fit->world_T_camera, best) > kSamePlaceM;
    const bool wins = differs && predicted && std::abs(score - best_score) < kTie
                          ? distance(fit->world_T_camera, *predicted) < distance(best, *predicted)
                          : score < best_score;
    if (differs) second_score = std::min(second_score, wins ? best_score : score);
    if (!wins) return;
    best_score = score;
    best = fit->world_T_camera;
    for (View& view : views_) view.used_by_best = view.used;
    settled = count_used() >= 4 && 3 * count_used() >= 2 * count && score - (count - count_used()) < kTie / 3;
  };
  const auto try_pair = [&](int a, int b) {
    if (a != b && views_[a].marker == views_[b].marker) return;
    for (int i = 0; i < count; ++i) views_[i].used = i == a || i == b;
    try_used();
  };

  if (predicted) {
    use_agreeing(*predicted);
    try_used();
  }
  int pairs = 0;
  for (int gap = count / 2; gap > 0; --gap) {
    for (int i = 0; i < (2 * gap == count ? gap : count) && !settled && pairs++ < kMaxPairs; ++i) {
      try_pair(i, (i + gap) % count);
    }
  }
  for (int i = 0; i < count && best_score > count - 2 + kTie; ++i) try_pair(i, i);

  for (View& view : views_) view.used = view.used_by_best;
  return second_score - best_score >= kTie;
}

bool MarkerPoseSolver::fit_generalised(PoseFit& model, Pose& world_T_camera) const {
  model.clear();
  for (const View& view : views_) {
    if (view.used) model.add(observation_of(view));
  }
  return model.solve(world_T_camera);
}

// A displaced marker inflates the variance factors, which masks it. So it is tested with the factors of the other
// markers.
bool MarkerPoseSolver::drop_displaced(Fit& fit, const Pose& gls_pose) {
  View* worst = nullptr;
  std::size_t index = 0;
  for (View& view : views_) {
    if (!view.used) continue;
    view.error_score = model_.marker_chi_square(index++);
    if (worst == nullptr || view.error_score > worst->error_score) worst = &view;
  }
  worst->used = false;
  const std::optional<Fit> rest = fit_used(gls_pose);
  trial_ = model_;
  if (Pose pose = rest ? rest->world_T_camera : gls_pose; rest && fit_generalised(trial_, pose)) {
    VarianceFactors factors = trial_.variance_factors();
    factors[kCornerNoise] = std::max(factors[kCornerNoise], 1.0);
    const double without = trial_.cost_from(pose, factors);
    trial_.add(observation_of(*worst), kTrialOffsetVariance);
    // Factors that were estimated from few markers are uncertain, so the limit is higher.
    if (trial_.cost_from(pose, factors) - without > kDisplacedChiSquare * (1.0 + 1.0 / (count_used() - 1))) {
      fit = *rest;
      return true;
    }
  }
  worst->used = true;
  return false;
}

std::optional<MarkerPoseSolver::Fit> MarkerPoseSolver::other_tilt(const Fit& fit) const {
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
  Eigen::Vector3d normal = Eigen::Vector3d::Zero();
  const double share = 1.0 / count_used();
  for (const View& view : views_) {
    if (!view.used) continue;
    centre += share * view.marker->centre();
    normal += share * view.marker->normal();
  }
  // Only a flat patch that covers a small angle looks the same at both tilts.
  const Eigen::Vector3d to_camera = fit.world_T_camera.translation() - centre;
  const auto is_far_out = [&](const Observation& o) {
    return (o.point - centre).squaredNorm() > 0.06 * to_camera.squaredNorm();
  };
  if (normal.norm() < 0.95 || std::any_of(observations_.begin(), observations_.end(), is_far_out)) return std::nullopt;

  Fit other = fit;
  other.world_T_camera = other_tilt_of(fit.world_T_camera, centre, normal);
  other.error = refine(observations_, *lens_, other.world_T_camera);
  const bool distinct = angle_between(other.world_T_camera.linear(), fit.world_T_camera.linear()) > radians(2.0);
  return distinct && std::isfinite(other.error.cost) ? std::optional(other) : std::nullopt;
}

std::optional<Pose> MarkerPoseSolver::choose_tilt(Fit& fit, Pose& gls_pose, const std::optional<Pose>& predicted) {
  std::optional<Fit> other = other_tilt(fit);
  if (!other) return std::nullopt;
  // Such a small patch cannot prove that its errors are small, so the factors have lower limits here. They are guesses.
  const VarianceFactors factors =
      model_.variance_factors().max(VarianceFactors(6.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0));
  Pose alternative = other->world_T_camera;
  const double cost_difference = model_.cost_from(alternative, factors) - model_.cost_from(gls_pose, factors);
  const bool distinct = distance(alternative, gls_pose) > kSamePlaceM;
  const bool ambiguous = distinct && !(std::abs(cost_difference) >= kDecisiveChiSquare);
  if (ambiguous && predicted ? distance(alternative, *predicted) < distance(gls_pose, *predicted)
                             : distinct && cost_difference < 0.0) {
    std::swap(alternative, gls_pose);
    fit = *other;
  }
  if (!fit_generalised(model_, gls_pose)) fit.error.cost = kInfinity;
  return ambiguous ? std::optional(alternative) : std::nullopt;
}

void MarkerPoseSolver::list_used(std::vector<MarkerObservation>& observations) const {
  for (const View& view : views_) {
    if (view.used) observations.push_back(observation_of(view));
  }
}

Fix MarkerPoseSolver::solve(std::span<const Detection> detections, const std::optional<Pose>& predicted) {
  collect(detections);
  if (views_.empty()) return {.problem = detections.empty() ? FixProblem::no_markers : FixProblem::no_mapped_markers};

  bool agreed = true;
  std::optional<Fit> fit = fit_used(predicted);
  if (fit) use_agreeing(fit->world_T_camera);
  if (!fit || count_used() < static_cast<int>(views_.size())) {
    agreed = use_consensus(predicted);
    fit = fit_used(predicted);
  }
  if (!fit) return {.problem = FixProblem::no_solution};

  Pose gls_pose = fit->world_T_camera;
  if (!fit_generalised(model_, gls_pose)) return {.problem = FixProblem::no_solution};
  const auto is_suspicious = [&] {
    for (int i = 0; i < count_used(); ++i) {
      if (model_.marker_chi_square(i) > kSuspiciousChiSquare) return true;
    }
    return model_.may_mask_a_marker();
  };
  const int fewest = std::max(2, count_used() / 2 + 1);
  for (bool dropped = true; dropped && count_used() > fewest && is_suspicious();) {
    dropped = drop_displaced(*fit, gls_pose);
    if (!dropped) fit = fit_used(gls_pose);
    if (!fit || (dropped && !fit_generalised(model_, gls_pose = fit->world_T_camera)))
      return {.problem = FixProblem::no_solution};
  }
  const std::optional<Pose> runner_up = choose_tilt(*fit, gls_pose, predicted);
  if (!std::isfinite(fit->error.cost)) return {.problem = FixProblem::no_solution};

  Fix fix = model_.describe(gls_pose, kMaxOkSigmaM);
  fix.markers = count_used();
  fix.rejected_markers = static_cast<int>(views_.size()) - fix.markers;
  fix.rms_px = std::sqrt(fit->error.cost / (4.0 * fix.markers));
  fix.certified = fit->certified;
  fix.runner_up = runner_up;
  const bool inconsistent = !agreed || fix.rejected_markers > 2 * fix.markers - 2;
  if (inconsistent || runner_up) {
    fix.status = FixStatus::weak;
    fix.problem = inconsistent ? FixProblem::disagreement : FixProblem::ambiguous;
  }
  return fix;
}

}  // namespace tellonav
