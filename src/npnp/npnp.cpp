#include "npnp/npnp.h"

#include <Eigen/Geometry>
#include <algorithm>

#include "npnp/barrier.h"
#include "npnp/certificate.h"

namespace npnp {
namespace {

using detail::Candidate;
using detail::place;
using detail::Placed;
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

/// The last resort: the best minimum with every point in front, from forty rotations spread over all there are.
/// The relaxation only asks for a positive mean depth, and its rounding fails where several optima tie.
Candidate search_widely(std::span<const Correspondence> correspondences, const Problem& problem, int& steps) {
  Candidate best;
  for (int digits = 0; digits < 40; ++digits) {
    const auto digit = [&](int place) { return static_cast<double>(digits / place % 3 - 1); };
    const Eigen::Matrix3d start = Eigen::Quaterniond(digit(1), digit(3), digit(9), digit(27)).normalized().matrix();
    const Candidate found = detail::descend(problem, detail::evaluate(problem, start), steps);
    if (found.cost < best.cost && place(correspondences, problem, found.rotation).all_in_front) best = found;
  }
  return best;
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
  Placed placed = place(correspondences, problem, progress.best.rotation);
  if (!progress.certified() || !placed.all_in_front) {
    const Candidate found = search_widely(correspondences, problem, progress.descent_steps);
    if (found.cost < (placed.all_in_front ? progress.best.cost : std::numeric_limits<double>::infinity())) {
      progress.best = found;
      placed = place(correspondences, problem, found.rotation);
    }
  }

  // Where every minimum has a point behind the camera, no pose in front is best. Any near one will do.
  const bool is_minimum = placed.all_in_front;
  for (int doublings = -10; doublings < 10 && !placed.all_in_front; ++doublings) {
    const Placed further = place(correspondences, problem, progress.best.rotation, std::ldexp(1.0, doublings));
    if (further.all_in_front) placed = further;
  }

  solution.camera_R_world = placed.camera_R_world;
  solution.camera_t_world = placed.centroid_in_camera - placed.camera_R_world * problem.centroid;
  solution.cost = placed.cost;
  if (!std::isfinite(placed.cost) || !solution.camera_t_world.allFinite()) {
    return {{}, Status::degenerate, Degeneracy::invalid_number};
  }
  solution.lower_bound = std::min(progress.bound * problem.spread, solution.cost);
  solution.status = progress.certified() && is_minimum ? Status::certified : Status::uncertified;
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
    case Degeneracy::no_consensus: return "too few correspondences agree on a pose";
    case Degeneracy::none: break;
  }
  return "";
}

}  // namespace npnp
