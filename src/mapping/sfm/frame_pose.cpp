#include "mapping/sfm/frame_pose.h"

#include <Eigen/Cholesky>

#include "localize/observation_model.h"
#include "npnp/npnp.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.

// The scale of the Cauchy loss in each iteration, in sigmas.
constexpr std::array kTolerances{8.0, 4.0, 2.5, 1.5, 1.0, 1.0};
constexpr double kFittingSigmas = 3.0;  // An inlier's Mahalanobis distance: chi-squared, 2 degrees of freedom, 98.9 %.
constexpr double kShiftOfRange = 0.1;  // A weak prior on each step's translation, for a view that constrains it little.
constexpr double kPreciseDepthUncertainty = 0.08;
constexpr std::size_t kEnoughPreciseMatches = 40;
constexpr double kConsensusRad = 0.007;  // RANSAC's threshold: 3.5 px at a focal length of 500.

/// The frame's rotation according to the Tello, from the keyframe that is nearest in time.
std::optional<Eigen::Matrix3d> reported_rotation(const Reconstruction& model, int frame) {
  const int keyframe = *std::min_element(model.keyframes().begin(), model.keyframes().end(),
                                         [&](int a, int b) { return std::abs(a - frame) < std::abs(b - frame); });
  const std::optional<ReportedTurn> turn = model.turn_between(keyframe, frame);
  if (!turn) return std::nullopt;
  return model.pose_of(keyframe).linear() * turn->rotation;
}

}  // namespace

FramePose fit_pose(const Reconstruction& model, int frame, const std::vector<TrackMatch>& matches, const Pose& start,
                   bool fits_crop_shift) {
  FramePose fit{start};
  if (matches.empty()) return fit;
  std::vector<FeatureMatch> fitting;
  std::vector<FeatureMatch> precise;
  // The unknowns are a step of the pose and one of the crop shift.
  using Vector8d = Eigen::Matrix<double, 8, 1>;
  using Matrix8d = Eigen::Matrix<double, 8, 8>;
  Matrix8d information;  // Its lower triangle.
  const auto [shift_errors_px, shift_sigmas_px] =
      model.frames[frame].crop_shift_prior(model.bundle.crop_shift_sigmas_px);
  const Eigen::Array2d shift_weights = ((fits_crop_shift ? 1.0 : 0.0) * shift_sigmas_px.square() + 1e-12).inverse();
  // In front of a flat wall, a shifted crop looks much like a turn and a step sideways. The attitude tells them apart.
  const auto reported = fits_crop_shift ? reported_rotation(model, frame) : std::nullopt;
  const RollingShutter shutter = model.shutter_of(frame);
  const int unknowns = fits_crop_shift ? 8 : 6;
  fit.cost = 0.0;
  for (const double& tolerance : kTolerances) {
    const bool is_last = &tolerance == &kTolerances.back();
    Vector8d gradient = Vector8d::Zero();
    if (fits_crop_shift)
      gradient.tail<2>() = shift_weights * (shift_errors_px + fit.more_crop_shift.cast<double>().array());
    information = 1e-6 * Matrix8d::Identity();
    information.diagonal().tail<2>() = shift_weights;
    information.diagonal().head<3>().array() += std::pow(kShiftOfRange * model.range_of(matches[0].old.frame), -2);
    if (reported) {
      const Eigen::AngleAxisd error(fit.world_T_camera.linear() * reported->transpose());
      const double weight = 1.0 / (kRoundedTurnSigmaRad * kRoundedTurnSigmaRad);
      information.diagonal().segment<3>(3).array() += weight;
      gradient.segment<3>(3) += weight * error.angle() * error.axis();
    }
    for (const TrackMatch& match : matches) {
      const Feature& feature = model.features_of(frame)[match.feature];
      const Eigen::Vector3d from = model.pose_of(match.old.frame).translation();
      RollingShutter::Jacobian by_step;
      const auto pixel = shutter.project(model.lens(), fit.world_T_camera, match.position, feature.pixel.y(), &by_step);
      double squared_distance = 1e4;
      double squared_spread = 0.0;  // A match along a long epipolar line is easy to fit, so it is weaker evidence.
      if (pixel) {
        const double sigma_px = kFeatureSigmaPx * feature.scale;
        by_step /= sigma_px;
        // How the pixel moves along the epipolar line when the point's inverse depth doubles.
        const Eigen::Vector2d along = by_step.leftCols<3>() * (fit.world_T_camera.translation() - from);
        const Eigen::Vector2d error = (*pixel - (feature.pixel - fit.more_crop_shift).cast<double>()) / sigma_px;
        const double depth_variance = match.depth_uncertainty * match.depth_uncertainty;
        squared_spread = along.squaredNorm() * depth_variance;
        const double gain = depth_variance / (1.0 + squared_spread);
        const Eigen::Matrix2d weight = Eigen::Matrix2d::Identity() - gain * along * along.transpose();
        squared_distance = error.dot(weight * error);
        Eigen::Matrix<double, 2, 8> by_unknowns;
        by_unknowns.leftCols<6>() = by_step;
        by_unknowns.rightCols<2>() = Eigen::Matrix2d::Identity() * (fits_crop_shift ? 1.0 / sigma_px : 0.0);
        const Eigen::Matrix2d robust_weight = weight * (1.0 / (1.0 + squared_distance / (tolerance * tolerance)));
        for (int i = 0; i < unknowns; ++i) {
          const Eigen::Vector2d pull = robust_weight * by_unknowns.col(i);
          gradient[i] += pull.dot(error);
          for (int j = i; j < unknowns; ++j) information(j, i) += pull.dot(by_unknowns.col(j));
        }
      }
      if (!is_last) continue;
      const double growth = 1.0 + squared_distance;
      fit.cost += std::min(0.5 * std::log(growth * growth * growth * (1.0 + squared_spread)), 6.0);
      if (squared_distance > kFittingSigmas * kFittingSigmas) continue;
      fitting.push_back({0, feature.pixel, feature.scale});
      if (match.depth_uncertainty < kPreciseDepthUncertainty) precise.push_back(fitting.back());
    }
    const Vector8d step = -information.ldlt().solve(gradient);
    fit.world_T_camera = apply_step(fit.world_T_camera, step.head<6>());
    if (fits_crop_shift) fit.more_crop_shift += step.tail<2>().cast<float>();
  }
  fit.cells = (count_occupied_cells(fitting, model.lens().calibration()) +
               count_occupied_cells(precise, model.lens().calibration())) /
              2;
  fit.sigma = std::sqrt(information.ldlt().solve(Matrix8d::Identity()).diagonal().head<3>().sum());
  return fit;
}

FramePose search_pose(const Reconstruction& model, int frame, const std::vector<TrackMatch>& matches, const Pose& guess,
                      double max_turn_rad) {
  std::vector<npnp::Correspondence> all;
  for (const TrackMatch& match : matches) {
    if (match.depth_uncertainty > kPreciseDepthUncertainty && all.size() >= kEnoughPreciseMatches &&
        matches[all.size() - 1].depth_uncertainty <= kPreciseDepthUncertainty)
      break;
    const Eigen::Vector2d pixel = model.features_of(frame)[match.feature].pixel.cast<double>();
    all.push_back({match.position, model.lens().ray(pixel).value_or(Eigen::Vector3d::UnitZ()),
                   1.0 / (match.position - guess.translation()).squaredNorm()});
  }
  std::vector<npnp::Correspondence> kept(all.size());
  const npnp::Solution consensus = npnp::solve_robust(
      all, kept, {.max_error = kConsensusRad, .least_inliers = 7, .max_samples = 500, .best_first = true});
  const auto fit_from = [&](const Pose& start) {
    const FramePose fit = fit_pose(model, frame, matches, start);
    return angle_between(fit.world_T_camera.linear(), guess.linear()) <= max_turn_rad ? fit : FramePose{guess};
  };
  FramePose near = fit_from(guess);
  if (consensus.status == npnp::Status::degenerate) return near;
  const FramePose far = fit_from(make_pose(consensus.camera_R_world, consensus.camera_t_world).inverse());
  return far.cost < near.cost - 2.0 ? far : near;
}

}  // namespace tellonav::mapping
