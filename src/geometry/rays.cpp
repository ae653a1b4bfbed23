#include "geometry/rays.h"

#include <Eigen/LU>

namespace tellonav {

std::optional<Meeting> intersect(const std::vector<Ray>& rays) {
  Meeting meeting{};
  for (int round = 0; round < 3; ++round) {
    Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
    Eigen::Vector3d pull = Eigen::Vector3d::Zero();
    for (const Ray& ray : rays) {
      const double range = round == 0 ? 1.0 : (meeting.point - ray.from).dot(ray.direction);
      if (!(range > 0.0)) return std::nullopt;
      const Eigen::Matrix3d across = (Eigen::Matrix3d::Identity() - ray.direction * ray.direction.transpose()) /
                                     std::pow(range * ray.sigma_rad, 2);
      information += across;
      pull += across * (ray.from - rays[0].from);
    }
    meeting.covariance = information.inverse();
    meeting.point = rays[0].from + meeting.covariance * pull;
  }
  return meeting.point.allFinite() && meeting.covariance.trace() > 0.0 ? std::optional(meeting) : std::nullopt;
}

}  // namespace tellonav
