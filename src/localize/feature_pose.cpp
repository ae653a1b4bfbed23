#include "localize/feature_pose.h"

namespace tellonav {
namespace {

constexpr FeaturePoseSolver::Sampling kWithAGuess{80, 4.0, false};
constexpr double kCandidateSigmas = 5.0;  // Before the model has taken out what the features share.
constexpr double kMostErrorPx = 25.0;     // A wrong match beside the camera has a sigma that would excuse anything.
constexpr double kGateSigmas = 3.5;
constexpr double kMarkerGateSigmas = 5.0;
constexpr int kLeastInliers = 7;

constexpr int kLeastWeakSpots = 10;
constexpr int kLeastOkSpots = 15;
constexpr int kLeastOkInliers = 25;
constexpr double kMostOkSigmaOfDepth = 0.03;  // For a map with no scale.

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
  const double per_row = 1.0 / lens_->calibration().height;
  for (const FeatureMatch& match : matches) {
    const auto ray = lens_->ray(match.pixel.cast<double>());
    if (!ray) continue;
    Eigen::Vector3d point = map_->points[match.point].position.cast<double>();
    double weight = 1.0 / (match.scale * match.scale);
    if (guess) {
      // Moving the point against the camera's motion undoes the rolling shutter.
      const Eigen::Vector3d offset = point - guess->translation();
      point -= (match.pixel.y() * per_row - 0.5) * (motion_.head<3>() + motion_.tail<3>().cross(offset));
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
    FeatureObservation sight({all_[i].point, matches_[i].pixel.cast<double>()}, matches_[i].scale,
                             (point.depth_sigma * point.towards_camera).cast<double>());
    Lens::Jacobian by_point;
    const auto pixel = lens_->project(camera_T_world * all_[i].point, &by_point);
    if (!pixel) continue;
    // A point's doubtful depth shows only from the side, and only along one line.
    const Eigen::Vector2d aside = by_point * (camera_T_world.linear() * sight.depth_error);
    const Eigen::Vector2d error = *pixel - sight.seen[0].pixel;
    const double variance = sight.noise_variance + aside.squaredNorm();
    const double misfit = (error.squaredNorm() - std::pow(error.dot(aside), 2) / variance) / sight.noise_variance;
    if (misfit > kCandidateSigmas * kCandidateSigmas || error.squaredNorm() > kMostErrorPx * kMostErrorPx) continue;
    sight.seen[0].weight = 1.0 / (1.0 + 0.5 * misfit);  // Cauchy's.
    model_.add(sight);
    keep(sight.seen[0], all_[i].ray, variance / sight.seen[0].weight);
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
  if (map_->metric) return kMostOkSigmaM;
  double log_depth = 0.0;
  for (const FeatureMatch& match : inliers_)
    log_depth += std::log((map_->points[match.point].position.cast<double>() - world_T_camera.translation()).norm());
  return kMostOkSigmaOfDepth * std::exp(log_depth / static_cast<double>(inliers_.size()));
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
                              .least_inliers = kLeastInliers,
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
  return std::ssize(inliers_) >= kLeastInliers ? std::optional(world_T_camera) : std::nullopt;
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
  if (std::ssize(inliers_) < kLeastInliers) return lost;

  Fix fix = model_.describe(world_T_camera, most_ok_sigma(world_T_camera));
  fix.markers = markers;
  fix.rejected_markers = static_cast<int>(markers_.size()) - markers;
  fix.features = static_cast<int>(count);
  fix.rms_px = std::sqrt(squared_error(observations_, *lens_, *start) / static_cast<double>(observations_.size()));
  fix.certified = certified_;
  // No residual tells whether this is the right room. That takes matches all over the view.
  const int spots = count_spots(inliers_, lens_->calibration()) + 4 * markers;
  if (spots < kLeastOkSpots || fix.features + 4 * markers < kLeastOkInliers) {
    fix.status = spots < kLeastWeakSpots ? FixStatus::lost : FixStatus::weak;
    fix.problem = spots < kLeastWeakSpots ? FixProblem::unknown_view : FixProblem::few_features;
  }
  return fix;
}

}  // namespace tellonav
