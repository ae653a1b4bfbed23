#include "localize/feature_pose.h"

namespace tellonav {
namespace {

constexpr double kConsensusPx = 4.0;
constexpr double kFeatureSigmaPx = 0.7;  // At scale one.
constexpr double kGateSigmas = 3.5;
constexpr double kMarkerGateSigmas = 5.0;
constexpr int kLeastInliers = 7;

constexpr int kLeastWeakSpots = 10;
constexpr int kLeastOkSpots = 15;
constexpr int kLeastOkInliers = 25;
constexpr double kIndependentFeatures = 20.0;  // Their errors in the map are shared, as if there were no more.
constexpr double kMostOkFeatureSigmaM = 0.09;
constexpr double kMostOkSigmaOfDepth = 0.03;  // For a map with no scale.

}  // namespace

FeaturePoseSolver::FeaturePoseSolver(const FeatureMap& map, const Lens& lens) : map_(&map), lens_(&lens) {}

void FeaturePoseSolver::set_frame(const ShutterMotion& motion, std::span<const Observation> corners) {
  motion_ = motion;
  corners_ = corners;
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

int FeaturePoseSolver::weigh(const Pose& world_T_camera) {
  const Pose camera_T_world = world_T_camera.inverse();
  const double focal = lens_->calibration().fx;
  observations_.clear();
  kept_.clear();
  inliers_.clear();
  const auto keep = [&](const Observation& observation, const Eigen::Vector3d& ray) {
    observations_.push_back(observation);
    const double squared_range = (observation.point - world_T_camera.translation()).squaredNorm();
    kept_.push_back({observation.point, ray, observation.weight / squared_range});
  };
  for (std::size_t i = 0; i < matches_.size(); ++i) {
    const Eigen::Vector3d in_camera = camera_T_world * all_[i].point;
    const auto pixel = lens_->project(in_camera);
    if (!pixel) continue;
    // A point's doubtful depth shows only from the side.
    const MapPoint& point = map_->points[matches_[i].point];
    const Eigen::Vector3d aside =
        (all_[i].point - world_T_camera.translation()).cross(point.towards_camera.cast<double>()) *
        (focal * point.depth_sigma / in_camera.squaredNorm());
    const double sigma = kFeatureSigmaPx * matches_[i].scale;
    const double variance = sigma * sigma + aside.squaredNorm();
    const Eigen::Vector2d seen = matches_[i].pixel.cast<double>();
    const double squared_px = (*pixel - seen).squaredNorm();
    if (squared_px > kGateSigmas * kGateSigmas * variance) continue;
    keep({all_[i].point, seen, 1.0 / (variance + 0.5 * squared_px)}, all_[i].ray);  // Cauchy's weight.
    inliers_.push_back(matches_[i]);
  }
  int markers = 0;
  for (std::size_t first = 0; first < corners_.size(); first += 4) {
    const auto marker = corners_.subspan(first, 4);
    if (squared_error(marker, *lens_, world_T_camera) > 4.0 * kMarkerGateSigmas * kMarkerGateSigmas) continue;
    for (const Observation& corner : marker) keep(corner, lens_->ray(corner.pixel).value_or(Eigen::Vector3d::UnitZ()));
    ++markers;
  }
  return markers;
}

void FeaturePoseSolver::judge(Fix& fix) const {
  double log_depth = 0.0;
  for (std::size_t i = 0; i < inliers_.size() && !map_->metric; ++i) {
    log_depth +=
        std::log((map_->points[inliers_[i].point].position.cast<double>() - fix.world_T_camera.translation()).norm());
  }
  const int spots = count_spots(inliers_, lens_->calibration()) + 4 * fix.markers;
  const double limit = map_->metric ? kMostOkFeatureSigmaM : kMostOkSigmaOfDepth * std::exp(log_depth / fix.features);

  if (spots < kLeastWeakSpots) return;
  const bool firm =
      spots >= kLeastOkSpots && fix.features + 4 * fix.markers >= kLeastOkInliers && fix.position_sigma_m() <= limit;
  fix.status = firm ? FixStatus::ok : FixStatus::weak;
  fix.problem = firm ? FixProblem::none : FixProblem::few_features;
}

Fix FeaturePoseSolver::solve(std::span<const FeatureMatch> matches, const std::optional<Pose>& guess,
                             int most_samples) {
  Fix fix{.problem = FixProblem::unknown_view};
  inliers_.clear();
  collect(matches, guess);
  kept_.resize(all_.size());
  npnp::RobustOptions options{.max_error = kConsensusPx / lens_->calibration().fx,
                              .least_inliers = kLeastInliers,
                              .max_samples = most_samples,
                              .best_first = !guess};
  if (guess) options.prior = {guess->linear().transpose(), -guess->linear().transpose() * guess->translation()};
  npnp::Solution solution = npnp::solve_robust(all_, kept_, options);
  if (solution.status == npnp::Status::degenerate) return fix;

  weigh(make_pose(solution.camera_R_world, solution.camera_t_world).inverse());
  solution = npnp::solve(kept_, {.prior_camera_R_world = solution.camera_R_world});
  if (solution.status == npnp::Status::degenerate) return fix;
  Pose world_T_camera = make_pose(solution.camera_R_world, solution.camera_t_world).inverse();
  refine(observations_, *lens_, world_T_camera);
  const int markers = weigh(world_T_camera);
  if (std::ssize(inliers_) < kLeastInliers) return fix;
  const Linearisation error = refine(observations_, *lens_, world_T_camera);
  const auto unit_covariance = error.unit_covariance();
  if (!std::isfinite(error.cost) || !unit_covariance) return fix;

  const auto count = static_cast<double>(observations_.size());
  fix.world_T_camera = world_T_camera;
  fix.covariance = std::max(2.0 * error.cost / (count - 3.0), 0.5) * *unit_covariance;
  fix.bias_sigma_m = fix.noise_sigma_m() * std::sqrt(count / kIndependentFeatures);
  fix.markers = markers;
  fix.rejected_markers = static_cast<int>(corners_.size() / 4) - markers;
  fix.features = static_cast<int>(inliers_.size());
  for (Observation& observation : observations_) observation.weight = 1.0;
  fix.rms_px = std::sqrt(squared_error(observations_, *lens_, world_T_camera) / count);
  fix.certified = solution.status == npnp::Status::certified;
  judge(fix);
  return fix;
}

}  // namespace tellonav
