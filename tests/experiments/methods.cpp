#include "experiments/methods.h"

#include <opencv2/calib3d.hpp>

#include "localize/refine.h"
#include "npnp/paper.h"

namespace tellonav::experiments {
namespace {

std::optional<Answer> refined(const Matches& matches) {
  constexpr double kFocalPx = 1000.0;  // Only the refinement's stopping rule is in pixels.
  static const Lens kLens({.fx = kFocalPx, .fy = kFocalPx});
  std::vector<Observation> observations;
  observations.reserve(matches.size());
  for (const npnp::Correspondence& c : matches) observations.push_back({c.point, kFocalPx * c.ray.head<2>()});
  Answer answer(npnp::solve(matches));
  refine(observations, kLens, answer.world_T_camera);
  return answer;
}

std::optional<Answer> by_opencv(const Matches& matches, int flag, bool gauss_newton = false) {
  std::vector<cv::Point3d> points;
  std::vector<cv::Point2d> rays;
  for (const npnp::Correspondence& c : matches) {
    points.emplace_back(c.point.x(), c.point.y(), c.point.z());
    rays.emplace_back(c.ray.x(), c.ray.y());
  }
  cv::Mat turn;
  cv::Mat shift;
  try {
    if (!cv::solvePnP(points, rays, cv::Matx33d::eye(), cv::noArray(), turn, shift, false, flag)) return std::nullopt;
    if (gauss_newton) cv::solvePnPRefineVVS(points, rays, cv::Matx33d::eye(), cv::noArray(), turn, shift);
  } catch (const cv::Exception&) {
    return std::nullopt;
  }
  return Answer(rotation_from_vector(Eigen::Vector3d(turn.ptr<double>())), Eigen::Vector3d(shift.ptr<double>()));
}

/// No package has the plain method: OpenCV always refines it. This is the textbook's, on centred and scaled points.
std::optional<Answer> direct_linear_transform(const Matches& matches) {
  const auto count = static_cast<double>(matches.size());
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
  double radius = 0.0;
  for (const npnp::Correspondence& c : matches) centre += c.point / count;
  for (const npnp::Correspondence& c : matches) radius += (c.point - centre).norm() / count;
  cv::Mat rows;
  for (const npnp::Correspondence& c : matches) {
    const Eigen::Vector3d p = (c.point - centre) / radius;
    for (int axis = 0; axis < 2; ++axis) {
      cv::Matx<double, 1, 12> row;
      for (int k = 0; k < 4; ++k) {
        row(4 * axis + k) = k < 3 ? p[k] : 1.0;
        row(8 + k) = -c.ray[axis] * row(4 * axis + k);
      }
      rows.push_back(cv::Mat(row));
    }
  }
  cv::Mat projection;
  cv::SVD::solveZ(rows, projection);
  projection = projection.reshape(1, 3) * std::copysign(1.0, cv::determinant(projection.reshape(1, 3).colRange(0, 3)));
  const cv::SVD svd(projection.colRange(0, 3));
  const cv::Mat by_columns = (svd.u * svd.vt).t();
  const cv::Mat shift = projection.col(3) * (radius / cv::mean(svd.w)[0]);
  const Eigen::Matrix3d rotation(by_columns.ptr<double>());
  return Answer(rotation, Eigen::Vector3d(shift.ptr<double>()) - rotation * centre);
}

}  // namespace

std::vector<Method> all_methods() {
  using enum Method::Family;
  cv::setNumThreads(0);
  return {{"NPnP", ours, [](const Matches& m) { return Answer(npnp::solve(m)); }},
          {"NPnP refined", ours, refined},
          {"NPnP barrier", relaxation,
           [](const Matches& m) { return Answer(npnp::solve(m, {.method = npnp::Method::barrier})); }},
          {"NPnP paper", relaxation, [](const Matches& m) { return Answer(npnp::paper::solve(m)); }},
          {"SDP", relaxation, [](const Matches& m) { return Answer(solve_by_csdp(m)); }},
          {"EPnP", in_paper, [](const Matches& m) { return by_opencv(m, cv::SOLVEPNP_EPNP); }},
          {"EPnP + GN", in_paper, [](const Matches& m) { return by_opencv(m, cv::SOLVEPNP_EPNP, true); }},
          {"DLS", in_paper, mrpt_dls},
          {"RPnP", in_paper, mrpt_rpnp},
          {"DLT", in_paper, direct_linear_transform},
          {"LHM", in_paper, mrpt_lhm},
          {"SQPnP", newer, [](const Matches& m) { return by_opencv(m, cv::SOLVEPNP_SQPNP); }},
          {"IPPE", newer, [](const Matches& m) { return by_opencv(m, cv::SOLVEPNP_IPPE); }},
          {"UPnP", newer, opengv_upnp}};
}

double cost_of(const Matches& matches, const Answer& answer) {
  const Pose camera_T_world = answer.world_T_camera.inverse();
  double cost = 0.0;
  double depth = 0.0;
  for (const npnp::Correspondence& c : matches) {
    cost += (camera_T_world * c.point).cross(c.ray.normalized()).squaredNorm();
    depth += (camera_T_world * c.point).dot(c.ray.normalized());
  }
  return depth > 0.0 ? cost : kInfinity;
}

}  // namespace tellonav::experiments
