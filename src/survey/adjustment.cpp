#include "survey/adjustment.h"

#include <ceres/autodiff_cost_function.h>
#include <ceres/covariance.h>
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/rotation.h>
#include <ceres/solver.h>
#include <glog/logging.h>

#include "localize/refine.h"

namespace tellonav::mapping {
namespace {

constexpr double kRobustScalePx = 3.0;  // Of a marker's eight errors together.

/// The unknowns are steps, as in localize/refine.h, from where the camera and the marker now are.
class SightingError {
 public:
  SightingError(const Pose& world_T_camera, const Marker& marker, const Quad& seen, const Lens& lens)
      : camera_R_world_(world_T_camera.linear().transpose()), offset_(marker.centre() - world_T_camera.translation()) {
    for (std::size_t i = 0; i < 4; ++i) {
      arms_[i] = marker.corners[i] - marker.centre();
      // Within a few pixels the lens is linear.
      rays_[i] = lens.ray(seen[i].cast<double>()).value_or(Eigen::Vector3d::UnitZ());
      lens.project(rays_[i], &pixels_by_ray_[i]);
    }
  }

  template <typename T>
  bool operator()(const T* camera, const T* marker, T* errors) const {
    const std::array<T, 3> turn_back{-camera[3], -camera[4], -camera[5]};
    for (int i = 0; i < 4; ++i) {
      const std::array<T, 3> arm{T(arms_[i].x()), T(arms_[i].y()), T(arms_[i].z())};
      std::array<T, 3> point;
      ceres::AngleAxisRotatePoint(marker + 3, arm.data(), point.data());
      for (int k = 0; k < 3; ++k) point[k] += offset_[k] + marker[k] - camera[k];
      std::array<T, 3> turned;
      ceres::AngleAxisRotatePoint(turn_back.data(), point.data(), turned.data());
      for (int k = 0; k < 3; ++k) {
        point[k] =
            camera_R_world_(k, 0) * turned[0] + camera_R_world_(k, 1) * turned[1] + camera_R_world_(k, 2) * turned[2];
      }
      for (int k = 0; k < 2; ++k) {
        errors[2 * i + k] = pixels_by_ray_[i](k, 0) * (point[0] / point[2] - rays_[i].x()) +
                            pixels_by_ray_[i](k, 1) * (point[1] / point[2] - rays_[i].y());
      }
    }
    return true;
  }

 private:
  Eigen::Matrix3d camera_R_world_;
  Eigen::Vector3d offset_;
  std::array<Eigen::Vector3d, 4> arms_;
  std::array<Eigen::Vector3d, 4> rays_;
  std::array<Lens::Jacobian, 4> pixels_by_ray_;
};

void find_variances(ceres::Problem& problem, const std::map<int, Vector6d>& steps, std::map<int, double>& variances) {
  std::vector<std::pair<const double*, const double*>> blocks;
  blocks.reserve(steps.size());
  for (const auto& entry : steps) blocks.emplace_back(entry.second.data(), entry.second.data());
  ceres::Covariance covariance({});
  if (!covariance.Compute(blocks, &problem)) return;
  for (const auto& [id, step] : steps) {
    Matrix6d block;
    covariance.GetCovarianceBlock(step.data(), step.data(), block.data());
    variances[id] = block.diagonal().head<3>().sum();
  }
}

}  // namespace

void adjust(const std::vector<SurveyFrame*>& frames, std::map<int, Marker>& markers, const std::set<int>& fixed,
            const Lens& lens, int most_steps, std::map<int, double>* variances) {
  FLAGS_minloglevel = google::GLOG_FATAL;
  ceres::Problem problem;
  std::vector<Vector6d> camera_steps(frames.size(), Vector6d::Zero());
  std::map<int, Vector6d> marker_steps;
  ceres::Solver::Options options;
  options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  for (std::size_t i = 0; i < frames.size(); ++i) {
    for (const Sighting& sighting : frames[i]->used) {
      double* marker = marker_steps.try_emplace(sighting.id, Vector6d::Zero()).first->second.data();
      problem.AddResidualBlock(new ceres::AutoDiffCostFunction<SightingError, 8, 6, 6>(new SightingError(
                                   *frames[i]->world_T_camera, markers.at(sighting.id), sighting.corners, lens)),
                               new ceres::HuberLoss(kRobustScalePx), camera_steps[i].data(), marker);
      if (fixed.contains(sighting.id)) problem.SetParameterBlockConstant(marker);
      // With the cameras eliminated first, the work grows in step with their number.
      options.linear_solver_ordering->AddElementToGroup(camera_steps[i].data(), 0);
      options.linear_solver_ordering->AddElementToGroup(marker, 1);
    }
  }
  if (marker_steps.empty()) return;
  options.linear_solver_type = marker_steps.size() < 100 ? ceres::DENSE_SCHUR : ceres::SPARSE_SCHUR;
  options.max_num_iterations = most_steps;
  options.initial_trust_region_radius = 1e6;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  if (variances != nullptr) find_variances(problem, marker_steps, *variances);

  for (std::size_t i = 0; i < frames.size(); ++i)
    frames[i]->world_T_camera = apply_step(*frames[i]->world_T_camera, camera_steps[i]);
  for (const auto& [id, step] : marker_steps) {
    Marker& marker = markers.at(id);
    if (!fixed.contains(id)) marker = Marker(id, marker.size_m, apply_step(marker.world_T_marker, step));
  }
}

}  // namespace tellonav::mapping
