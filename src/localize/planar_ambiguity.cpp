#include "localize/planar_ambiguity.h"

#include <random>

#include "geometry/angles.h"
#include "localize/rolling_shutter.h"
#include "npnp/cholesky.h"

namespace tellonav {
namespace {

constexpr std::size_t kPointsForTheOtherTilt = 40;  // A guess, which bounds the time.
constexpr int kPlaneSamples = 50;                   // If half of the points lie on a plane, about six samples do too.
constexpr double kOtherTiltNoisePx = 2.0;           // About the residual of a relocalisation on real footage.
// A point's depth sigma leaves out the errors of the poses that it was mapped from. The factor is a guess.
constexpr double kDepthSigmaFactor = 2.0;
// Under a Cauchy loss, this is errors that are half as large again. The matches were chosen to agree with the first
// pose, and their errors are correlated, so a smaller difference proves nothing however many there are.
constexpr double kDecisiveCostOfAPoint = 0.4;
constexpr double kDistinctTiltRad = radians(10.0);  // A guess.

/// Takes a few Gauss-Newton steps under a Cauchy loss, and returns the mean loss. A point's depth error is hidden from
/// the side that it was mapped from, and shows from the other. Unless that is allowed for, the first side always wins.
double fit_tilt(const FeatureMap& map, std::span<const FeatureMatch> inliers, std::size_t stride, const Lens& lens,
                Pose& pose) {
  const RollingShutter still(ShutterMotion::Zero(), 1);
  double loss = 0.0;
  for (int round = 0; round < 5; ++round) {
    Linearisation sums;
    double count = 0.0;
    for (std::size_t i = 0; i < inliers.size(); i += stride, ++count) {
      const MapPoint& point = map.points[inliers[i].point];
      RollingShutter::Jacobian by_step;
      const auto pixel = still.project(lens, pose, point.position.cast<double>(), 0.0, &by_step);
      if (!pixel) return kInfinity;
      by_step /= kOtherTiltNoisePx;
      const Eigen::Vector2d error = (*pixel - inliers[i].pixel.cast<double>()) / kOtherTiltNoisePx;
      const Eigen::Vector2d aside =
          kDepthSigmaFactor * point.depth_sigma * by_step.leftCols<3>() * point.towards_camera.cast<double>();
      const Eigen::Matrix2d weight =
          Eigen::Matrix2d::Identity() - aside * aside.transpose() / (1.0 + aside.squaredNorm());
      const double squares = error.dot(weight * error);
      const Eigen::Matrix<double, 6, 2> pull = by_step.transpose() * weight / (1.0 + squares);
      sums.cost += std::log1p(squares);
      sums.gradient += pull * error;
      sums.hessian += pull * by_step;
    }
    loss = sums.cost / count;
    npnp::detail::Cholesky<6> cholesky;
    if (!cholesky.factor(sums.hessian, 1e-9)) return kInfinity;
    pose = apply_step(pose, -cholesky.solve(sums.gradient));
  }
  return loss;
}

/// The centre and the normal of the plane that most points lie on, by RANSAC. The normal is zero if there is none.
std::pair<Eigen::Vector3d, Eigen::Vector3d> dominant_plane(const FeatureMap& map, std::span<const FeatureMatch> inliers,
                                                           std::size_t stride) {
  std::minstd_rand random(inliers.size());
  const auto draw = [&]() -> const Eigen::Vector3f& {
    return map.points[inliers[random() % inliers.size()].point].position;
  };
  Eigen::Vector4f best = Eigen::Vector4f::Zero();  // The weighted sum of the points, and of the weights.
  Eigen::Vector3f best_normal = Eigen::Vector3f::Zero();
  for (int sample = 0; sample < kPlaneSamples; ++sample) {
    const Eigen::Vector3f& first = draw();
    const Eigen::Vector3f side = draw() - first;
    const Eigen::Vector3f normal = side.cross(draw() - first).normalized();
    if (normal.isZero()) continue;
    Eigen::Vector4f sum = Eigen::Vector4f::Zero();
    for (std::size_t i = 0; i < inliers.size(); i += stride) {
      const MapPoint& point = map.points[inliers[i].point];
      const float sigmas = normal.dot(point.position - first) / (point.depth_sigma + point.size + 1e-3F);
      sum += point.position.homogeneous() / (1.0F + sigmas * sigmas);
    }
    if (sum.w() > best.w()) std::tie(best, best_normal) = std::pair(sum, normal);
  }
  return {best.hnormalized().cast<double>(), best_normal.cast<double>().normalized()};
}

}  // namespace

bool has_other_tilt(const FeatureMap& map, std::span<const FeatureMatch> inliers, const Lens& lens,
                    const Pose& world_T_camera) {
  const std::size_t stride = 1 + inliers.size() / kPointsForTheOtherTilt;
  const auto [centre, normal] = dominant_plane(map, inliers, stride);
  if (normal.isZero()) return false;
  Pose other = other_tilt_of(world_T_camera, centre, normal);
  const double other_loss = fit_tilt(map, inliers, stride, lens, other);
  if (!(angle_between(other.linear(), world_T_camera.linear()) > kDistinctTiltRad)) return false;
  Pose own = world_T_camera;
  return other_loss < fit_tilt(map, inliers, stride, lens, own) + kDecisiveCostOfAPoint;
}

}  // namespace tellonav
