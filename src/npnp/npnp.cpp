#include "npnp/npnp.h"

#include <Eigen/Geometry>
#include <algorithm>

#include "npnp/barrier.h"
#include "npnp/certificate.h"

namespace npnp {
namespace {

using detail::Candidate;
using detail::Problem;
using detail::Progress;

constexpr double kLeastReliefForLinearStart = 0.01;

void run_fast_path(const Problem& problem, const Options& options, Progress& progress) {
  const auto certifies = [&](const Candidate& start) {
    if (!progress.try_start(problem, start)) return false;
    if (!progress.certified()) {
      progress.bound = std::max(progress.bound, detail::Certifier(problem, progress.best).closed_form_bound());
    }
    return progress.certified();
  };
  if (options.prior_camera_R_world) {
    const Eigen::Matrix3d prior =
        problem.view_R_camera * *options.prior_camera_R_world * problem.scene_R_world.transpose();
    if (certifies(detail::evaluate(problem, detail::round_to_rotation(prior)))) return;
  }
  if (problem.relief > kLeastReliefForLinearStart && certifies(detail::linear_start(problem))) return;
  for (const Candidate& start : detail::planar_starts(problem)) {
    if (certifies(start)) return;
  }
}

/// The cost from the residuals themselves, which keeps its digits when it is near zero.
double cost_of(std::span<const Correspondence> correspondences, const Eigen::Vector3d& centroid,
               const Eigen::Matrix3d& camera_R_world, const Eigen::Vector3d& centroid_in_camera) {
  double cost = 0.0;
  for (const Correspondence& c : correspondences) {
    if (c.weight == 0.0) continue;
    const Eigen::Vector3d in_camera = camera_R_world * (c.point - centroid) + centroid_in_camera;
    cost += c.weight * in_camera.cross(c.ray).squaredNorm() / c.ray.squaredNorm();
  }
  return cost;
}

}  // namespace

Solution solve(std::span<const Correspondence> correspondences, const Options& options) noexcept {
  Solution solution;
  Problem problem;
  solution.degeneracy = detail::reduce(correspondences, problem);
  if (solution.degeneracy != Degeneracy::none) return solution;

  Progress progress{options.relative_tolerance, options.absolute_tolerance, {}};
  if (options.method == Method::npnp) run_fast_path(problem, options, progress);
  if (!progress.certified()) detail::run_barrier(problem, progress);

  const Eigen::Matrix3d& rotation = progress.best.rotation;
  const Eigen::Vector3d centroid_in_camera =
      problem.view_R_camera.transpose() *
      (problem.radius * problem.translation.lazyProduct(detail::as_vector(rotation)));
  solution.camera_R_world = problem.view_R_camera.transpose() * rotation * problem.scene_R_world;
  solution.camera_t_world = centroid_in_camera - solution.camera_R_world * problem.centroid;
  solution.cost = cost_of(correspondences, problem.centroid, solution.camera_R_world, centroid_in_camera);
  solution.lower_bound = std::min(progress.bound * problem.spread, solution.cost);
  solution.status = progress.certified() ? Status::certified : Status::uncertified;
  solution.newton_steps = progress.descent_steps + progress.barrier_steps;
  solution.barrier_steps = progress.barrier_steps;
  return solution;
}

const char* to_string(Status status) noexcept {
  switch (status) {
    case Status::certified: return "certified";
    case Status::uncertified: return "uncertified";
    case Status::degenerate: break;
  }
  return "degenerate";
}

const char* to_string(Degeneracy degeneracy) noexcept {
  switch (degeneracy) {
    case Degeneracy::too_few_points: return "fewer than three points";
    case Degeneracy::invalid_number:
      return "a number is not finite or too large, a weight is negative, or a ray is zero";
    case Degeneracy::coincident_points: return "the points are coincident: all are the same point";
    case Degeneracy::collinear_points: return "the points are collinear, so the turn about their line is free";
    case Degeneracy::parallel_rays: return "the rays are parallel, so the distance is free";
    case Degeneracy::none: break;
  }
  return "";
}

}  // namespace npnp
