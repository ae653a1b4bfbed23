#include "support/pnp_problems.h"

#include <Eigen/Geometry>
#include <numbers>

namespace tellonav::testing {

using Eigen::Vector3d;

Eigen::Matrix3d random_rotation(std::mt19937& random) {
  std::normal_distribution<double> normal;
  return Eigen::Quaterniond{normal(random), normal(random), normal(random), normal(random)}.normalized().matrix();
}

PnpProblem make_pnp_problem(Scene scene, int points, double noise_px, std::mt19937& random) {
  constexpr double kFocalPx = 500.0;
  constexpr double kPi = std::numbers::pi;
  const auto uniform = [&](double low, double high) { return std::uniform_real_distribution(low, high)(random); };
  const auto normal = [&](double sigma) { return sigma * std::normal_distribution<double>()(random); };

  PnpProblem problem{{}, random_rotation(random), Vector3d{uniform(-3, 3), uniform(-3, 3), uniform(-3, 3)}};
  const bool marker = scene == Scene::one_marker;
  const double heading = uniform(-kPi, kPi);
  const Eigen::AngleAxisd tilt(uniform(0, kPi * 50 / 180), Vector3d(std::cos(heading), std::sin(heading), 0));
  const double distance = marker ? uniform(0.5, 4) : uniform(2, 4);
  const Vector3d centre = distance * Vector3d{uniform(-0.2, 0.2), uniform(-0.15, 0.15), 1};

  for (int i = 0; i < (marker ? 4 : points); ++i) {
    Vector3d in_camera;
    if (scene == Scene::depth) {
      in_camera = Vector3d{uniform(-0.64, 0.64), uniform(-0.48, 0.48), 1};
      in_camera *= uniform(1.5, 6);
    } else if (marker) {
      in_camera = centre + tilt * Vector3d(i % 2 == 0 ? -0.1 : 0.1, i < 2 ? -0.1 : 0.1, 0);
    } else {
      in_camera =
          centre + tilt * Vector3d{uniform(-1, 1), uniform(-0.7, 0.7), scene == Scene::wall ? 0 : normal(0.005)};
    }
    const Vector3d noise{normal(noise_px / kFocalPx), normal(noise_px / kFocalPx), 0};
    problem.correspondences.push_back(
        {problem.camera_R_world.transpose() * (in_camera - problem.camera_t_world), in_camera / in_camera.z() + noise});
  }
  return problem;
}

}  // namespace tellonav::testing
