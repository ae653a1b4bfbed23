// Newton-PnP: the camera pose that minimises the squared distances from known points to their viewing lines,
//
//     cost(R, t) = sum of  weight * |(I - v v') (R p + t)|^2        for unit rays v,
//
// among the poses in front of the camera, with a proven lower bound on that minimum. See docs/solver.md.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>
#include <span>

namespace npnp {

struct Correspondence {
  Eigen::Vector3d point;  ///< In the world, in any unit.
  Eigen::Vector3d ray;    ///< From the camera towards the point, in the camera frame; any length.
  double weight = 1.0;    ///< Zero leaves the correspondence out.
};

enum class Method {
  npnp,     ///< Local descent and a closed-form certificate; the barrier method only where that fails.
  barrier,  ///< The barrier method alone.
};

enum class Error {
  distance,  ///< The cost above.
  /// The same with each weight divided by the point's squared distance from a first estimate of the camera, and all of
  /// them scaled to keep their sum. That minimises the angles off the rays, as a camera's noise calls for. The status,
  /// the cost and the bound are about those weights.
  angle,
};

struct Options {
  Method method = Method::npnp;
  /// The rotation of a prior pose, tried first. It can change the time taken, and which of two tied optima is
  /// returned. A prior translation is of no use, because the best one follows from the rotation.
  std::optional<Eigen::Matrix3d> prior_camera_R_world;
  /// Certified means cost - lower_bound <= relative_tolerance * cost + absolute_tolerance * spread, where spread is
  /// the weighted sum of squared distances of the points from their centroid.
  double relative_tolerance = 1e-6;
  double absolute_tolerance = 1e-11;
  Error error = Error::distance;
};

enum class Status {
  certified,    ///< The best fit within the tolerance, with every point in front. It may not be the true pose.
  uncertified,  ///< The best pose that was found. The bound holds, but does not meet it.
  degenerate,
};

enum class Degeneracy {
  none,
  too_few_points,
  invalid_number,
  coincident_points,
  collinear_points,
  parallel_rays,
  no_consensus
};

/// A world point p is at camera_R_world * p + camera_t_world in the camera frame.
struct Pose {
  Eigen::Matrix3d camera_R_world = Eigen::Matrix3d::Identity();
  Eigen::Vector3d camera_t_world = Eigen::Vector3d::Zero();
};

struct Solution : Pose {
  Status status = Status::degenerate;
  Degeneracy degeneracy = Degeneracy::none;
  double cost = 0.0;
  double lower_bound = 0.0;
  int newton_steps = 0;   ///< All of them: on the rotation, and in the barrier method.
  int barrier_steps = 0;  ///< Zero when the fast path sufficed.
};

/// Safe on any thread. Never throws or allocates; input that fixes no pose gives Status::degenerate.
Solution solve(std::span<const Correspondence> correspondences, const Options& options = {}) noexcept;

struct RobustOptions {
  double max_error = 0.005;   ///< An inlier's greatest angle from its ray, in radians: pixels over the focal length.
  int least_inliers = 4;      ///< With fewer, or no more than chance explains, there is no consensus.
  double confidence = 0.999;  ///< Sampling stops once it is this sure of having drawn three inliers together,
  int max_samples = 2000;     ///< or after so many draws.
  bool best_first = false;    ///< The likeliest inliers come first, so they are drawn more often.
  std::uint64_t seed = 1;
  std::optional<Pose> prior;  ///< Tried before any sample.
  Options solver{.error = Error::angle};
};

/// The status and the bound are about the inliers. Which those are is found by sampling, and is not proven.
struct RobustSolution : Solution {
  int inliers = 0;
};

/// For input with outliers. `kept` must be as long as `all`, and not overlap it. It receives a copy in which each
/// outlier's weight is zero. Like solve(), this never throws or allocates.
RobustSolution solve_robust(std::span<const Correspondence> all, std::span<Correspondence> kept,
                            const RobustOptions& options = {}) noexcept;

const char* to_string(Status status) noexcept;

/// What is wrong with the input, as a sentence fragment.
const char* to_string(Degeneracy degeneracy) noexcept;

}  // namespace npnp
