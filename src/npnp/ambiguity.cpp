#include "npnp/ambiguity.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <limits>

#include "npnp/cholesky.h"
#include "npnp/p3p.h"

namespace npnp {
namespace {

// Errors are measured as in an ordinary camera, which finds corners to half a pixel of 600. Both values are guesses.
constexpr double kRayVariance = 0.5 * 0.5 / (600.0 * 600.0);
constexpr double kDecisiveChiSquare = 16.0;  // Four sigmas: a likelihood ratio of about 3,000.
constexpr double kMinFlatness = 30.0;        // A guess: the points' variance, over that across their plane.
constexpr double kDistinctTiltRad = 0.035;   // A guess: two degrees.
constexpr double kDistinctRootRad = 1e-3;    // A guess, far above the error of a double root.
constexpr int kMaxFitSteps = 50;             // A guess, far above the usual five.

double turn_between(const Pose& a, const Pose& b) {
  return std::acos(std::clamp(0.5 * (a.camera_R_world.cwiseProduct(b.camera_R_world).sum() - 1.0), -1.0, 1.0));
}

/// The squared tangents of the angles off the rays, and their normal equations in a shift and a turn about `centre`.
struct AngleFit {
  AngleFit(std::span<const Correspondence> correspondences, const Eigen::Vector3d& centre, const Pose& at) : pose(at) {
    for (const Correspondence& c : correspondences) {
      if (c.weight == 0.0) continue;
      const Eigen::Vector3d ray = c.ray.normalized();
      const Eigen::Vector3d arm = pose.camera_R_world * (c.point - centre);
      const Eigen::Vector3d p = pose.camera_R_world * c.point + pose.camera_t_world;
      const double depth = p.dot(ray);
      if (!(depth > 0.0)) cost = std::numeric_limits<double>::infinity();
      const Eigen::Vector3d across = ray.unitOrthogonal();
      for (const Eigen::Vector3d& axis : {across, ray.cross(across)}) {
        const double error = p.dot(axis) / depth;
        const Eigen::Vector3d by_shift = (axis - error * ray) / depth;
        Eigen::Matrix<double, 6, 1> slope;
        slope << by_shift, arm.cross(by_shift);
        cost += error * error;
        gradient += error * slope;
        normal += slope * slope.transpose();
      }
    }
  }

  Pose pose;
  double cost = 0.0;
  Eigen::Matrix<double, 6, 1> gradient = Eigen::Matrix<double, 6, 1>::Zero();
  Eigen::Matrix<double, 6, 6> normal = Eigen::Matrix<double, 6, 6>::Zero();
};

/// The nearest minimum, by Levenberg-Marquardt.
AngleFit fit_angles(std::span<const Correspondence> correspondences, const Eigen::Vector3d& centre, const Pose& start) {
  AngleFit fit(correspondences, centre, start);
  double damping = 1e-6;
  for (int i = 0; i < kMaxFitSteps; ++i) {
    Eigen::Matrix<double, 6, 6> damped = fit.normal;
    damped.diagonal() *= 1.0 + damping;
    detail::Cholesky<6> factor;
    if (!factor.factor(damped)) break;
    const Eigen::Matrix<double, 6, 1> step = -factor.solve(fit.gradient);
    if (!(-step.dot(fit.gradient) > 1e-6 * kRayVariance)) break;
    const Eigen::Matrix3d& before = fit.pose.camera_R_world;
    const Eigen::Matrix3d after = Eigen::Quaterniond(2.0, step[3], step[4], step[5]).normalized().matrix() * before;
    const AngleFit next(correspondences, centre,
                        {after, fit.pose.camera_t_world + step.head<3>() + (before - after) * centre});
    damping *= next.cost < fit.cost ? 0.2 : 10.0;
    if (next.cost < fit.cost) fit = next;
  }
  return fit;
}

std::vector<Pose> other_tilt(std::span<const Correspondence> correspondences, const Pose& best) {
  double count = 0.0;
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
  for (const Correspondence& c : correspondences) {
    if (c.weight != 0.0) centre += (c.point - centre) / ++count;
  }
  Eigen::Matrix3d scatter = Eigen::Matrix3d::Zero();
  for (const Correspondence& c : correspondences) {
    if (c.weight != 0.0) scatter += (c.point - centre) * (c.point - centre).transpose();
  }
  // For nearly coplanar points, the inverse of the scatter matrix is close to a multiple of normal * normal'.
  const Eigen::Matrix3d inverse = (scatter / scatter.trace() + 1e-9 * Eigen::Matrix3d::Identity()).inverse();
  Eigen::Index axis = 0;
  if (!(inverse.diagonal().maxCoeff(&axis) >= kMinFlatness)) return {};

  // Half a turn about the normal, then half a turn about the line of sight, brings every point back to its ray.
  const auto half_turn = [](const Eigen::Vector3d& about) -> Eigen::Matrix3d {
    return 2.0 / about.squaredNorm() * about * about.transpose() - Eigen::Matrix3d::Identity();
  };
  const AngleFit first = fit_angles(correspondences, centre, best);
  const Eigen::Vector3d in_camera = first.pose.camera_R_world * centre + first.pose.camera_t_world;
  const Eigen::Matrix3d tilted = half_turn(in_camera) * first.pose.camera_R_world * half_turn(inverse.col(axis));
  const AngleFit second = fit_angles(correspondences, centre, {tilted, in_camera - tilted * centre});
  const double variance = std::max(kRayVariance, first.cost / (2.0 * count - 6.0));
  if (!(second.cost - first.cost < kDecisiveChiSquare * variance) ||
      turn_between(first.pose, second.pose) < kDistinctTiltRad)
    return {};
  return {second.pose};
}

}  // namespace

std::vector<Pose> other_poses(std::span<const Correspondence> correspondences, const Pose& best) {
  std::array<const Correspondence*, 3> distinct{};
  int count = 0;
  for (const Correspondence& c : correspondences) {
    const auto is_same = [&](const Correspondence* other) { return other->point == c.point; };
    if (c.weight == 0.0 || std::any_of(distinct.begin(), distinct.begin() + count, is_same)) continue;
    if (count == 3) return other_tilt(correspondences, best);
    distinct[count++] = &c;
  }
  if (count < 3) return {};
  std::array<Pose, 4> exact;
  std::vector<Pose> others;
  std::copy_n(exact.begin(), detail::solve_three_points(distinct, exact), std::back_inserter(others));
  std::erase_if(others, [&](const Pose& pose) { return turn_between(pose, best) < kDistinctRootRad; });
  return others;
}

}  // namespace npnp
