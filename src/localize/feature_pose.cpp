#include "localize/feature_pose.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr FeaturePoseSolver::Sampling kWithAGuess{80, 4.0, false};
// A Mahalanobis distance, before the errors that all features share are fitted.
constexpr double kCandidateSigmas = 5.0;
// A wrong match to a point near the camera has so large a sigma that it would pass.
constexpr double kMaxErrorPx = 25.0;
constexpr double kGateSigmas = 3.5;  // A Mahalanobis distance: chi-squared, 2 degrees of freedom, 99.8 %.
constexpr double kMarkerGateSigmas = 5.0;
constexpr int kMinInliers = 7;

constexpr int kMinWeakCells = 10;
constexpr int kMinOkCells = 15;
constexpr int kMinOkInliers = 25;
constexpr double kMaxOkSigmaOfDepth = 0.03;  // For a map with no scale.

}  // namespace

FeaturePoseSolver::FeaturePoseSolver(const FeatureMap& map, const Lens& lens, const SelfCalibration* self_calibration)
    : map_(&map), lens_(&lens), model_(lens, self_calibration) {}

void FeaturePoseSolver::set_frame(const ShutterMotion& motion, std::span<const MarkerObservation> markers) {
  motion_ = motion;
  markers_ = markers;
}

void FeaturePoseSolver::collect(std::span<const FeatureMatch> matches, const std::optional<Pose>& guess) {
  matches_.clear();
  all_.clear();
  const RollingShutter shutter(motion_, lens_->calibration().height);
  for (const FeatureMatch& match : matches) {
    const auto ray = lens_->ray(match.pixel.cast<double>());
    if (!ray) continue;
    Eigen::Vector3d point = map_->points[match.point].position.cast<double>();
    double weight = 1.0 / (match.scale * match.scale);
    if (guess) {
      // The solvers assume a global shutter, so the point is moved to where this row saw it.
      const Eigen::Vector3d offset = point - guess->translation();
      point += shutter.displacement(match.pixel.y(), offset);
      weight /= offset.squaredNorm();
    }
    matches_.push_back(match);
    all_.push_back({point, *ray, weight});
  }
}

void FeaturePoseSolver::select(const Pose& world_T_camera) {
  const Pose camera_T_world = world_T_camera.inverse();
  model_.clear();
  observations_.clear();
  kept_.clear();
  inliers_.clear();
  const auto keep = [&](const Observation& observation, const Eigen::Vector3d& ray, double variance) {
    observations_.push_back({observation.point, observation.pixel});
    const double squared_range = (observation.point - world_T_camera.translation()).squaredNorm();
    kept_.push_back({observation.point, ray, 1.0 / (variance * squared_range)});
  };
  for (std::size_t i = 0; i < matches_.size(); ++i) {
    const MapPoint& point = map_->points[matches_[i].point];
    FeatureObservation feature({all_[i].point, matches_[i].pixel.cast<double>()}, matches_[i].scale,
                               (point.depth_sigma * point.towards_camera).cast<double>());
    Lens::Jacobian by_point;
    const auto pixel = lens_->project(camera_T_world * all_[i].point, &by_point);
    if (!pixel) continue;
    // A point's depth uncertainty shows only when it is viewed from the side, and only along one image line.
    const Eigen::Vector2d aside = by_point * (camera_T_world.linear() * feature.depth_error);
    const Eigen::Vector2d error = *pixel - feature.seen[0].pixel;
    const double variance = feature.noise_variance + aside.squaredNorm();
    const double squared_distance =
        (error.squaredNorm() - std::pow(error.dot(aside), 2) / variance) / feature.noise_variance;
    if (squared_distance > kCandidateSigmas * kCandidateSigmas || error.squaredNorm() > kMaxErrorPx * kMaxErrorPx)
      continue;
    feature.seen[0].weight = 1.0 / (1.0 + 0.5 * squared_distance);  // The Cauchy loss.
    model_.add(feature);
    keep(feature.seen[0], all_[i].ray, variance / feature.seen[0].weight);
    inliers_.push_back(matches_[i]);
  }
  agreeing_markers_ = 0;
  for (const MarkerObservation& marker : markers_) {
    const double range_m = (marker.marker->centre() - world_T_camera.translation()).norm();
    const double variance = 0.25 + std::pow(lens_->calibration().fx * marker.marker->sigma_m / range_m, 2);
    if (squared_error(marker.seen, *lens_, world_T_camera) > 4.0 * kMarkerGateSigmas * kMarkerGateSigmas * variance)
      continue;
    model_.add(marker);
    for (const Observation& corner : marker.seen)
      keep(corner, lens_->ray(corner.pixel).value_or(Eigen::Vector3d::UnitZ()), variance);
    ++agreeing_markers_;
  }
}

double FeaturePoseSolver::most_ok_sigma(const Pose& world_T_camera) const {
  if (map_->metric) return kMaxOkSigmaM;
  double log_depth = 0.0;
  for (const FeatureMatch& match : inliers_)
    log_depth += std::log((map_->points[match.point].position.cast<double>() - world_T_camera.translation()).norm());
  return kMaxOkSigmaOfDepth * std::exp(log_depth / static_cast<double>(inliers_.size()));
}

Pose FeaturePoseSolver::improve(std::span<const FeatureMatch> matches, const Pose& guess) {
  observations_.clear();
  for (const FeatureMatch& match : matches)
    observations_.push_back({map_->points[match.point].position.cast<double>(), match.pixel.cast<double>()});
  return nudge(observations_, *lens_, guess);
}

std::optional<Pose> FeaturePoseSolver::solve_roughly(std::span<const FeatureMatch> matches,
                                                     const std::optional<Pose>& guess, const Sampling& sampling) {
  inliers_.clear();
  collect(matches, guess);
  kept_.resize(all_.size());
  npnp::RobustOptions options{.max_error = sampling.consensus_px / lens_->calibration().fx,
                              .least_inliers = kMinInliers,
                              .max_samples = sampling.most_samples,
                              .best_first = sampling.best_first,
                              .solver = {}};  // The weights already hold the ranges.
  if (guess) options.prior = {guess->linear().transpose(), -guess->linear().transpose() * guess->translation()};
  npnp::Solution solution = npnp::solve_robust(all_, kept_, options);
  if (solution.status == npnp::Status::degenerate) return std::nullopt;

  select(make_pose(solution.camera_R_world, solution.camera_t_world).inverse());
  solution = npnp::solve(kept_, {.prior_camera_R_world = solution.camera_R_world});
  if (solution.status == npnp::Status::degenerate) return std::nullopt;
  certified_ = solution.status == npnp::Status::certified;
  const Pose world_T_camera = make_pose(solution.camera_R_world, solution.camera_t_world).inverse();
  select(world_T_camera);
  return std::ssize(inliers_) >= kMinInliers ? std::optional(world_T_camera) : std::nullopt;
}

Fix FeaturePoseSolver::solve(std::span<const FeatureMatch> matches, const Pose& guess) {
  Fix lost{.problem = FixProblem::unknown_view};
  const std::optional<Pose> start = solve_roughly(matches, guess, kWithAGuess);
  if (!start) return lost;
  Pose world_T_camera = *start;
  if (!model_.solve(world_T_camera)) return lost;

  const int markers = agreeing_markers_;
  std::size_t count = 0;
  const std::size_t candidates = inliers_.size();
  for (std::size_t i = 0; i < candidates; ++i) {
    if (model_.feature_chi_square(i) > kGateSigmas * kGateSigmas) continue;
    observations_[count] = observations_[i];
    inliers_[count++] = inliers_[i];
  }
  inliers_.resize(count);
  observations_.erase(observations_.begin() + std::ssize(inliers_),
                      observations_.begin() + static_cast<std::ptrdiff_t>(candidates));
  if (std::ssize(inliers_) < kMinInliers) return lost;

  Fix fix = model_.describe(world_T_camera, most_ok_sigma(world_T_camera));
  float map_sigmas = 0.0F;
  for (const FeatureMatch& match : inliers_) map_sigmas += map_->points[match.point].map_sigma;
  fix.bias_sigma_m = std::hypot(fix.bias_sigma_m, map_sigmas / static_cast<double>(count));
  fix.markers = markers;
  fix.rejected_markers = static_cast<int>(markers_.size()) - markers;
  fix.features = static_cast<int>(count);
  fix.rms_px = std::sqrt(squared_error(observations_, *lens_, *start) / static_cast<double>(observations_.size()));
  fix.certified = certified_;
  // Small residuals do not show that this is the right room. Matches that are spread over the whole view do.
  const int cells = count_occupied_cells(inliers_, lens_->calibration()) + 4 * markers;
  if (cells < kMinOkCells || fix.features + 4 * markers < kMinOkInliers) {
    fix.status = cells < kMinWeakCells ? FixStatus::lost : FixStatus::weak;
    fix.problem = cells < kMinWeakCells ? FixProblem::unknown_view : FixProblem::few_features;
  }
  return fix;
}

}  // namespace tellonav
