#include "support/pnp_problems.h"

#include <Eigen/Geometry>
#include <numbers>

#include <fstream>

#include "support/files.h"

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

double many_start_cost(const PnpProblem& problem, int starts, std::mt19937& random) {
  using Eigen::Matrix3d;
  using Wide = Eigen::Matrix<double, 3, 9>;
  using Vector9 = Eigen::Matrix<double, 9, 1>;
  const auto& input = problem.correspondences;
  const auto off_ray = [](const npnp::Correspondence& c) -> Matrix3d {
    return Matrix3d::Identity() - c.ray * c.ray.transpose() / c.ray.squaredNorm();
  };
  const auto times_point = [](const Vector3d& p) -> Wide {
    return (Wide() << p.x() * Matrix3d::Identity(), p.y() * Matrix3d::Identity(), p.z() * Matrix3d::Identity())
        .finished();
  };
  Matrix3d sum = Matrix3d::Zero();
  Wide best_shift = Wide::Zero();
  for (const npnp::Correspondence& c : input) {
    sum += off_ray(c);
    best_shift -= off_ray(c) * times_point(c.point);
  }
  best_shift = sum.inverse() * best_shift;
  Eigen::Matrix<double, 9, 9> form = Eigen::Matrix<double, 9, 9>::Zero();
  for (const npnp::Correspondence& c : input) {
    const Wide residual = off_ray(c) * (times_point(c.point) + best_shift);
    form += residual.transpose().lazyProduct(residual);
  }

  double least = std::numeric_limits<double>::infinity();
  for (int start = 0; start <= starts; ++start) {
    Matrix3d r = start == 0 ? problem.camera_R_world : random_rotation(random);
    Vector3d step = Vector3d::Ones();
    for (int i = 0; i < 100 && step.norm() > 1e-8; ++i) {
      Eigen::Matrix<double, 9, 3> by_turn;
      for (Eigen::Index k = 0; k < 9; ++k)
        by_turn.block<3, 1>(3 * (k / 3), k % 3) = Vector3d::Unit(k % 3).cross(r.col(k / 3));
      const Wide weighted = by_turn.transpose().lazyProduct(form);
      const Matrix3d normal = weighted.lazyProduct(by_turn) +
                              1e-4 * Matrix3d::Identity() * Vector9(r.data()).dot(form.lazyProduct(Vector9(r.data())));
      step = -normal.inverse() * weighted.lazyProduct(Vector9(r.data()));
      r = Eigen::Quaterniond(2.0, step.x(), step.y(), step.z()).normalized() * r;
    }
    const Vector3d t = best_shift.lazyProduct(Vector9(r.data()));
    double cost = 0.0;
    bool in_front = true;
    for (const npnp::Correspondence& c : input) {
      cost += (r * c.point + t).cross(c.ray).squaredNorm() / c.ray.squaredNorm();
      in_front = in_front && (r * c.point + t).dot(c.ray) > 0.0;
    }
    if (in_front && step.norm() < 1e-5 && cost < least) least = cost;
  }
  return least;
}

ErrorRatios errors_over_least_pixels(Scene scene, int points, int problems) {
  std::mt19937 random(5);
  Eigen::Array3d sums = Eigen::Array3d::Zero();
  for (int i = 0; i < problems; ++i) {
    const PnpProblem problem = make_pnp_problem(scene, points, 1.0, random);
    npnp::Pose best{problem.camera_R_world, problem.camera_t_world};
    for (int step = 0; step < 6; ++step) {
      Eigen::Matrix<double, 7, 7> normal = Eigen::Matrix<double, 7, 7>::Zero();
      for (const npnp::Correspondence& c : problem.correspondences) {
        const Eigen::Vector3d p = best.camera_R_world * c.point + best.camera_t_world;
        for (int axis = 0; axis < 2; ++axis) {
          const Eigen::Vector3d slope =
              (Eigen::Vector3d::Unit(axis) - p[axis] / p.z() * Eigen::Vector3d::UnitZ()) / p.z();
          Eigen::Matrix<double, 7, 1> row;
          row << slope, p.cross(slope), c.ray[axis] - p[axis] / p.z();
          normal += row * row.transpose();
        }
      }
      const Eigen::Matrix<double, 6, 1> move = normal.topLeftCorner<6, 6>().ldlt().solve(normal.col(6).head<6>());
      const Eigen::AngleAxisd turn(move.tail<3>().norm(), move.tail<3>().normalized());
      best = {turn * best.camera_R_world, turn * best.camera_t_world + move.head<3>()};
    }
    const auto error_of = [&](const npnp::Pose& pose) {
      return (pose.camera_R_world.transpose() * pose.camera_t_world -
              problem.camera_R_world.transpose() * problem.camera_t_world)
          .norm();
    };
    sums +=
        Eigen::Array3d(error_of(npnp::solve(problem.correspondences)),
                       error_of(npnp::solve(problem.correspondences, {.error = npnp::Error::angle})), error_of(best));
  }
  return {sums[0] / sums[2], sums[1] / sums[2]};
}

std::vector<npnp::Correspondence> matches_with_outliers() {
  std::vector<npnp::Correspondence> matches;
  std::ifstream rows(data_path("pnp/outliers.txt"));
  Eigen::Vector3d point;
  for (double u = 0.0, v = 0.0; rows >> point.x() >> point.y() >> point.z() >> u >> v;)
    matches.push_back({point, {(u - 600.0) / 2980.0, (v - 450.0) / 3000.0, 1.0}});
  return matches;
}

}  // namespace tellonav::testing
