#include "npnp/npnp.h"

#include <Eigen/Geometry>
#include <algorithm>

#include "npnp/barrier.h"
#include "npnp/certificate.h"

namespace npnp {
namespace {

using detail::Candidate;
using detail::Input;
using detail::place;
using detail::Placed;
using detail::Problem;
using detail::Progress;

// These only decide which start is tried first.
constexpr double kMinReliefForLinearStart = 0.01;  // A guess: a thickness of a tenth of the width.
constexpr int kMinPointsForLinearStart = 6;        // The direct linear transform needs six.

/// The likeliest place to start, unless the scene is flat.
Candidate start_in_depth(const Input& input, const Problem& problem) {
  if (problem.count < kMinPointsForLinearStart && problem.relief > detail::kMaxReliefOfAPlane)
    return detail::three_point_start(input, problem);
  return problem.relief > kMinReliefForLinearStart ? detail::linear_start(problem) : Candidate();
}

Candidate start_at(const Problem& problem, const Eigen::Matrix3d& camera_R_world) {
  return detail::evaluate(
      problem, detail::round_to_rotation(problem.view_R_camera * camera_R_world * problem.scene_R_world.transpose()));
}

void run_fast_path(const Input& input, const Problem& problem, const std::optional<Eigen::Matrix3d>& prior,
                   Progress& progress) {
  std::optional<detail::Certifier> certifier;
  const auto certifies = [&](const Candidate& start) {
    if (!progress.try_start(problem, start)) return false;
    if (!progress.certified())
      progress.bound = std::max(progress.bound, certifier.emplace(problem, progress.best).closed_form_bound());
    return progress.certified();
  };
  const auto search_certifies = [&] {
    if (certifier) progress.bound = std::max(progress.bound, certifier->searched_bound());
    certifier.reset();
    return progress.certified();
  };
  if (prior && certifies(start_at(problem, *prior))) return;
  if (certifies(start_in_depth(input, problem))) return;
  // A pose that fits so well is rarely beaten, and finding its certificate is cheaper than trying every other start.
  if (progress.best.cost < 1e-3 && problem.relief > kMinReliefForLinearStart && search_certifies()) return;
  for (const Candidate& start : detail::planar_starts(problem)) {
    if (certifies(start)) return;
  }
  search_certifies();
}

/// The last resort: the best minimum with every point in front, from forty rotations spread over all there are.
/// The relaxation only asks for a positive mean depth, and its rounding fails where several optima tie.
Candidate search_widely(const Input& input, const Problem& problem, int& steps) {
  Candidate best;
  for (int digits = 0; digits < 40; ++digits) {
    const auto digit = [&](int place) { return static_cast<double>(digits / place % 3 - 1); };
    const Eigen::Matrix3d start = Eigen::Quaterniond(digit(1), digit(3), digit(9), digit(27)).normalized().matrix();
    const Candidate found = detail::descend(problem, detail::evaluate(problem, start), steps);
    if (found.cost < best.cost && place(input, problem, found.rotation).all_in_front) best = found;
  }
  return best;
}

Solution solve_reduced(const Input& input, const Problem& problem, const Options& options) {
  Solution solution;
  Progress progress{options.relative_tolerance, options.absolute_tolerance, {}};
  if (options.method == Method::npnp) run_fast_path(input, problem, options.prior_camera_R_world, progress);
  if (!progress.certified()) detail::run_barrier(problem, progress);
  Placed placed = place(input, problem, progress.best.rotation);
  if (!progress.certified() || !placed.all_in_front) {
    const Candidate found = search_widely(input, problem, progress.descent_steps);
    if (found.cost < (placed.all_in_front ? progress.best.cost : std::numeric_limits<double>::infinity())) {
      progress.best = found;
      placed = place(input, problem, found.rotation);
    }
  }

  // Where every minimum has a point behind the camera, no pose in front is best. Any near one will do.
  const bool is_minimum = placed.all_in_front;
  for (int doublings = -10; doublings < 10 && !placed.all_in_front; ++doublings) {
    const Placed further = place(input, problem, progress.best.rotation, std::ldexp(1.0, doublings));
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

}  // namespace

Solution solve(std::span<const Correspondence> correspondences, const Options& options) noexcept {
  Input input{correspondences};
  Problem problem;
  if (const Degeneracy found = detail::reduce(input, problem); found != Degeneracy::none)
    return {{}, Status::degenerate, found};
  if (options.error == Error::distance) return solve_reduced(input, problem, options);

  // The ranges only need to be right to a few per cent, so a start that fits well can give them without refinement.
  constexpr double kMaxCostOfAGoodStart = 0.01;  // A guess.
  Candidate start =
      options.prior_camera_R_world ? start_at(problem, *options.prior_camera_R_world) : start_in_depth(input, problem);
  if (!(start.cost < kMaxCostOfAGoodStart)) start = detail::planar_starts(problem)[0];
  if (!(start.cost < kMaxCostOfAGoodStart))
    start = start_at(problem, solve_reduced(input, problem, options).camera_R_world);
  Options weighted = options;
  weighted.prior_camera_R_world = problem.view_R_camera.transpose() * start.rotation * problem.scene_R_world;
  input.viewpoint = detail::camera_centre(problem, start.rotation);
  const double weight = problem.weight;
  if (detail::reduce_again(input, problem) != Degeneracy::none) {  // A point is at the camera itself.
    weighted.error = Error::distance;
    return solve(correspondences, weighted);
  }
  Solution solution = solve_reduced(input, problem, weighted);
  solution.cost *= weight / problem.weight;
  solution.lower_bound *= weight / problem.weight;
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
    case Degeneracy::collinear_points:
      return "the points are collinear, so the rotation about their line is undetermined";
    case Degeneracy::parallel_rays: return "the rays are parallel, so the distance is undetermined";
    case Degeneracy::no_consensus: return "too few correspondences agree on a pose to rule out chance";
    case Degeneracy::none: break;
  }
  return "";
}

}  // namespace npnp
