#include "mapping/sfm/track_pose.h"

#include <Eigen/Cholesky>

#include "localize/observation_model.h"
#include "npnp/npnp.h"

namespace tellonav::mapping {
namespace {

constexpr std::array kTolerances{8.0, 4.0, 2.5, 1.5, 1.0, 1.0};  // In sigmas, for each step.
constexpr double kFittingSigmas = 3.0;
constexpr double kShiftOfRange = 0.1;  // A weak prior on each step, for a view that tells little.
constexpr double kSureDoubt = 0.08;
constexpr std::size_t kEnoughSureMatches = 40;
constexpr double kConsensusRad = 0.007;

}  // namespace

TrackPose fit_pose(const Tracks& tracks, int frame, const std::vector<TrackMatch>& matches, const Pose& start) {
  TrackPose fit{start};
  if (matches.empty()) return fit;
  std::vector<FeatureMatch> fitting;
  std::vector<FeatureMatch> sure;
  Matrix6d information;
  for (const double tolerance : kTolerances) {
    const Eigen::Matrix3d camera_R_world = fit.world_T_camera.linear().transpose();
    Vector6d gradient = Vector6d::Zero();
    information = 1e-6 * Matrix6d::Identity();
    information.diagonal().head<3>().array() += std::pow(kShiftOfRange * tracks.range_of(matches[0].old.frame), -2);
    fitting.clear();
    sure.clear();
    fit.cost = 0.0;
    for (const TrackMatch& match : matches) {
      const Feature& feature = tracks.features_of(frame)[match.feature];
      const Eigen::Vector3d from = tracks.pose_of(match.old.frame).translation();
      const Vector6d shutter = tracks.step_at(frame, feature.pixel);
      const Eigen::Vector3d baseline = from - fit.world_T_camera.translation() - shutter.head<3>();
      const Eigen::Vector3d ray = match.position - from + baseline;
      Lens::Jacobian by_ray;
      const auto pixel = tracks.lens().project(camera_R_world * (ray - shutter.tail<3>().cross(ray)), &by_ray);
      double misfit = 1e4;
      double spread = 0.0;  // A long line is easy to fit, and proves less.
      if (pixel) {
        const double sigma_px = kFeatureSigmaPx * feature.scale;
        by_ray = by_ray * camera_R_world / sigma_px;
        const Eigen::Vector2d along = by_ray * baseline;
        const Eigen::Vector2d error = (*pixel - feature.pixel.cast<double>()) / sigma_px;
        const double gain = 1.0 / (std::pow(match.doubt, -2) + along.squaredNorm());
        const Eigen::Matrix2d weight = Eigen::Matrix2d::Identity() - gain * along * along.transpose();
        misfit = error.dot(weight * error);
        Eigen::Matrix<double, 2, 6> by_step;
        by_step << -by_ray, by_ray.rowwise().cross(ray);
        const Eigen::Matrix<double, 6, 2> pull =
            by_step.transpose() * weight / (1.0 + misfit / (tolerance * tolerance));
        information += pull * by_step;
        gradient += pull * error;
        spread = 0.5 * std::log1p(along.squaredNorm() * match.doubt * match.doubt);
      }
      fit.cost += std::min(1.5 * std::log1p(misfit) + spread, 6.0);
      if (misfit > kFittingSigmas * kFittingSigmas) continue;
      fitting.push_back({0, feature.pixel, feature.scale});
      if (match.doubt < kSureDoubt) sure.push_back(fitting.back());
    }
    fit.world_T_camera = apply_step(fit.world_T_camera, -information.ldlt().solve(gradient));
  }
  fit.spots = (count_spots(fitting, tracks.lens().calibration()) + count_spots(sure, tracks.lens().calibration())) / 2;
  fit.sigma = std::sqrt(information.ldlt().solve(Matrix6d::Identity()).diagonal().head<3>().sum());
  return fit;
}

TrackPose search_pose(const Tracks& tracks, int frame, const std::vector<TrackMatch>& matches, const Pose& guess,
                      double most_turn_rad) {
  std::vector<npnp::Correspondence> all;
  for (const TrackMatch& match : matches) {
    if (match.doubt > kSureDoubt && all.size() >= kEnoughSureMatches && matches[all.size() - 1].doubt <= kSureDoubt)
      break;
    const Eigen::Vector2d pixel = tracks.features_of(frame)[match.feature].pixel.cast<double>();
    all.push_back({match.position, tracks.lens().ray(pixel).value_or(Eigen::Vector3d::UnitZ()),
                   1.0 / (match.position - guess.translation()).squaredNorm()});
  }
  std::vector<npnp::Correspondence> kept(all.size());
  const npnp::Solution consensus = npnp::solve_robust(
      all, kept, {.max_error = kConsensusRad, .least_inliers = 7, .max_samples = 500, .best_first = true});
  const auto fit_from = [&](const Pose& start) {
    const TrackPose fit = fit_pose(tracks, frame, matches, start);
    return angle_between(fit.world_T_camera.linear(), guess.linear()) <= most_turn_rad ? fit : TrackPose{guess};
  };
  TrackPose near = fit_from(guess);
  if (consensus.status == npnp::Status::degenerate) return near;
  const TrackPose far = fit_from(make_pose(consensus.camera_R_world, consensus.camera_t_world).inverse());
  return far.cost < near.cost - 2.0 ? far : near;
}

}  // namespace tellonav::mapping
