#include "localize/marker_pose.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "geometry/angles.h"

namespace tellonav {
namespace {

// A marker further than this from its place is out, whatever the rest say: a share of its side, or pixels.
constexpr double kGrossErrorSides = 0.25;
constexpr double kGrossErrorPx = 3.0;
constexpr int kMostPairs = 60;

// A nearer one is out if it is this many times worse than the rest, and beyond the care that any map deserves.
constexpr double kDisplacedVarianceRatio = 12.0;
constexpr double kMapToleranceM = 0.004;
constexpr double kLeastDisplacedCost = 3.0;

constexpr double kLeastSigmaPx = 0.25;
constexpr double kSharedErrorFactor = 4.0;  // A marker's four corners mostly err together.
constexpr double kDecisiveChiSquare = 16.0;
constexpr double kMostOkSigmaM = 0.2;
constexpr double kMostOkNoiseSigmaM = 0.15;  // Large residuals may be a moved marker, whose pull no sigma covers.
constexpr double kSamePlaceM = 0.05;
// One sigma of a careful calibration's errors, as shares of the focal length.
constexpr double kFocalError = 0.005;
constexpr double kCentreError = 0.005;
constexpr double kDistortionError = 0.01;  // Of k1.

double square(double x) { return x * x; }

double distance(const Pose& a, const Pose& b) { return (a.translation() - b.translation()).norm(); }

double degrees_of_freedom(int markers) { return 8.0 * markers - 6.0; }

}  // namespace

MarkerPoseSolver::MarkerPoseSolver(const LandmarkMap& map, const Lens& lens) : map_(&map), lens_(&lens) {
  const std::size_t room = std::min<std::size_t>(map.markers().size(), 64) + 4;
  views_.reserve(room);
  correspondences_.reserve(4 * room);
  observations_.reserve(4 * room);
}

void MarkerPoseSolver::collect(std::span<const Sighting> sightings) {
  views_.clear();
  for (std::size_t index = 0; index < sightings.size(); ++index) {
    const Quad& quad = sightings[index].corners;
    View view{.sighting = index, .marker = map_->find(sightings[index].id), .used = true};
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

bool MarkerPoseSolver::used(std::size_t sighting) const {
  return std::any_of(views_.begin(), views_.end(), [&](const View& v) { return v.used && v.sighting == sighting; });
}

int MarkerPoseSolver::count_used() const {
  return static_cast<int>(std::count_if(views_.begin(), views_.end(), [](const View& v) { return v.used; }));
}

std::optional<MarkerPoseSolver::Fit> MarkerPoseSolver::fit_used(const std::optional<Pose>& predicted) {
  correspondences_.clear();
  observations_.clear();
  for (const View& view : views_) {
    if (!view.used) continue;
    const double weight = square(view.side_px / view.marker->size_m);  // Turns metres off the ray into pixels.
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
    view.misfit = squared_error(view.corners, *lens_, world_T_camera) / (4.0 * square(limit_px));
  }
  double score = 0.0;
  for (View& view : views_) {
    const auto is_better_twin = [&](const View& other) {
      return other.marker == view.marker &&
             std::pair(other.misfit, &other) < std::pair(view.misfit, &std::as_const(view));
    };
    view.used = view.misfit < 1.0 && std::none_of(views_.begin(), views_.end(), is_better_twin);
    score += view.used ? view.misfit : 1.0;
  }
  return score;
}

bool MarkerPoseSolver::use_consensus(const std::optional<Pose>& predicted) {
  constexpr double kTie = 0.3;  // Of a score in which a marker that is left out costs one.
  const int count = static_cast<int>(views_.size());
  double best_score = kInfinity;
  double rival_score = kInfinity;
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
    const bool rivals = !same && distance(fit->world_T_camera, best) > kSamePlaceM;
    const bool wins = rivals && predicted && std::abs(score - best_score) < kTie
                          ? distance(fit->world_T_camera, *predicted) < distance(best, *predicted)
                          : score < best_score;
    if (rivals) rival_score = std::min(rival_score, wins ? best_score : score);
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
    for (int i = 0; i < (2 * gap == count ? gap : count) && !settled && pairs++ < kMostPairs; ++i) {
      try_pair(i, (i + gap) % count);
    }
  }
  for (int i = 0; i < count && best_score > count - 2 + kTie; ++i) try_pair(i, i);

  for (View& view : views_) view.used = view.used_by_best;
  return rival_score - best_score >= kTie;
}

bool MarkerPoseSolver::drop_displaced(std::optional<Fit>& fit) {
  // A displaced marker drags the pose towards itself and so hides in the residuals. What it cannot hide is how much
  // better the rest fit without it.
  const int fewest = std::max(2, count_used() / 2 + 1);
  for (int count = count_used(); fit && count > fewest && fit->error.cost > kLeastDisplacedCost; --count) {
    View* worst = nullptr;
    double best_rest = kInfinity;
    double second_rest = kInfinity;
    for (View& view : views_) {
      if (!view.used) continue;
      const Linearisation own = linearise(view.corners, *lens_, fit->world_T_camera);
      const Linearisation& all = fit->error;
      const double rest =
          Linearisation{all.cost - own.cost, all.gradient - own.gradient, all.hessian - own.hessian}.least_cost();
      second_rest = std::min(second_rest, std::max(rest, best_rest));
      if (rest < best_rest) {
        best_rest = rest;
        worst = &view;
      }
    }
    if (worst == nullptr) break;
    // Three markers or fewer absorb all their own map error, so they cannot say what is normal.
    const double tolerance_px = (count > 4 ? 1.0 : 2.0) * kMapToleranceM * worst->side_px / worst->marker->size_m;
    const double usual = 8.0 * kDisplacedVarianceRatio * best_rest / degrees_of_freedom(count - 1);
    if (fit->error.cost - best_rest < std::max({usual, 4.0 * square(tolerance_px), kLeastDisplacedCost})) break;
    if (second_rest < 2.0 * best_rest + 0.5) return false;
    worst->used = false;
    fit = fit_used(fit->world_T_camera);
  }
  return true;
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

// A marker that is out of place looks as if the camera had moved the other way, for that marker alone. Its own Hessian
// turns that into a pull on the pose. A calibration error pulls through all markers at once.
double MarkerPoseSolver::bias_sigma(const Pose& world_T_camera, const Matrix6d& unit_covariance) const {
  const Calibration& camera = lens_->calibration();
  const Eigen::Matrix<double, 3, 6> shift_by_pull = unit_covariance.topRows<3>();
  Eigen::Matrix<double, 6, 4> calibration_pulls = Eigen::Matrix<double, 6, 4>::Zero();
  double variance = 0.0;
  for (const View& view : views_) {
    if (!view.used) continue;
    Matrix6d hessian = Matrix6d::Zero();
    for (std::size_t i = 0; i < 4; ++i) {
      const Eigen::Matrix<double, 2, 6> by_step = pixel_by_step(view.corners[i].point, *lens_, world_T_camera);
      const Eigen::Vector2d p = view.rays[i].head<2>();
      Eigen::Matrix<double, 2, 4> errors;
      errors << kFocalError * p, kCentreError * Eigen::Matrix2d::Identity(), kDistortionError * p.squaredNorm() * p;
      calibration_pulls.noalias() += by_step.transpose().lazyProduct(camera.fx * errors);
      hessian.noalias() += by_step.transpose().lazyProduct(by_step);
    }
    const Eigen::Matrix<double, 3, 6> shift = shift_by_pull.lazyProduct(hessian);
    const Eigen::Vector3d lever = world_T_camera.translation() - view.marker->centre();
    const double sigma_rad = std::min(0.4 * view.marker->sigma_m / view.marker->size_m, 0.02);
    variance += square(view.marker->sigma_m) * shift.leftCols<3>().squaredNorm();
    for (int axis = 0; axis < 3; ++axis) {
      const Eigen::Vector3d turn = sigma_rad * Eigen::Vector3d::Unit(axis);
      variance += (shift.leftCols<3>() * turn.cross(lever) + shift.rightCols<3>() * turn).squaredNorm();
    }
  }
  return std::sqrt(variance + shift_by_pull.lazyProduct(calibration_pulls).squaredNorm());
}

void MarkerPoseSolver::list_corners(const Pose& world_T_camera, std::vector<Observation>& corners) const {
  for (const View& view : views_) {
    if (!view.used) continue;
    const double range_m = (view.marker->centre() - world_T_camera.translation()).norm();
    const double map_error_px = lens_->calibration().fx * view.marker->sigma_m / range_m;
    for (const Observation& corner : view.corners) {
      corners.push_back({corner.point, corner.pixel, 1.0 / (square(kLeastSigmaPx) + square(map_error_px))});
    }
  }
}

Fix MarkerPoseSolver::describe(Fit fit, bool agreed, const std::optional<Pose>& predicted) const {
  Fix fix{.problem = FixProblem::no_solution};
  const int markers = count_used();
  std::optional<Fit> other = other_tilt(fit);
  if (other && other->error.cost < fit.error.cost) std::swap(fit, *other);
  const double variance_px =
      std::max(square(kLeastSigmaPx), kSharedErrorFactor * fit.error.cost / degrees_of_freedom(markers));
  if (other && other->error.cost - fit.error.cost < kDecisiveChiSquare * variance_px) {
    if (predicted && distance(other->world_T_camera, *predicted) < distance(fit.world_T_camera, *predicted)) {
      std::swap(fit, *other);
    }
    fix.runner_up = other->world_T_camera;
  }
  const auto unit_covariance = fit.error.unit_covariance();
  if (!unit_covariance) return fix;

  fix.world_T_camera = fit.world_T_camera;
  fix.covariance = variance_px * *unit_covariance;
  fix.bias_sigma_m = bias_sigma(fit.world_T_camera, *unit_covariance);
  for (const View& view : views_) {
    if (view.used && fix.markers < std::ssize(fix.marker_ids)) fix.marker_ids[fix.markers++] = view.marker->id;
  }
  fix.markers = markers;
  fix.rejected_markers = static_cast<int>(views_.size()) - markers;
  fix.rms_px = std::sqrt(fit.error.cost / (4.0 * markers));
  fix.certified = fit.certified;
  if (!agreed || fix.rejected_markers > 2 * markers - 2) {
    fix.problem = FixProblem::disagreement;
  } else if (fix.runner_up) {
    fix.problem = FixProblem::ambiguous;
  } else {
    const bool firm = fix.position_sigma_m() <= kMostOkSigmaM && fix.noise_sigma_m() <= kMostOkNoiseSigmaM;
    fix.problem = firm ? FixProblem::none : FixProblem::uncertain;
  }
  fix.status = fix.problem == FixProblem::none ? FixStatus::ok : FixStatus::weak;
  return fix;
}

Fix MarkerPoseSolver::solve(std::span<const Sighting> sightings, const std::optional<Pose>& predicted) {
  collect(sightings);
  if (views_.empty()) return {.problem = sightings.empty() ? FixProblem::no_markers : FixProblem::no_mapped_markers};

  bool agreed = true;
  std::optional<Fit> fit = fit_used(predicted);
  if (fit) use_agreeing(fit->world_T_camera);
  if (!fit || count_used() < static_cast<int>(views_.size())) {
    agreed = use_consensus(predicted);
    fit = fit_used(predicted);
  }
  agreed = drop_displaced(fit) && agreed;
  if (!fit) return {.problem = FixProblem::no_solution};
  return describe(*fit, agreed, predicted);
}

}  // namespace tellonav
