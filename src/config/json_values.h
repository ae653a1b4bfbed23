// How positions and poses are written in JSON, by every program.
#pragma once

#include <nlohmann/json.hpp>

#include "geometry/pose.h"

namespace tellonav {

using Json = nlohmann::ordered_json;

/// Bytes that are not UTF-8, as in an old file name, become replacement characters.
inline std::string to_text(const Json& json) { return json.dump(-1, ' ', false, Json::error_handler_t::replace); }
inline std::string to_line(const Json& json) { return to_text(json) + "\n"; }

/// Row by row.
template <typename Dense>
Json to_json(const Dense& values) {
  Json list = Json::array();
  for (Eigen::Index row = 0; row < values.rows(); ++row) {
    for (Eigen::Index column = 0; column < values.cols(); ++column) list.push_back(values(row, column));
  }
  return list;
}

/// To the millimetre.
inline Json position_json(const Eigen::Vector3d& position) {
  return to_json(Eigen::Vector3d((1000.0 * position).array().round() / 1000.0 + 0.0));
}

/// With w >= 0, so that one rotation is always written one way.
inline Eigen::Quaterniond quaternion_of(const Pose& pose) {
  Eigen::Quaterniond q(pose.linear());
  if (q.w() < 0.0) q.coeffs() = -q.coeffs();
  return q.normalized();
}

inline Json pose_json(const Pose& pose) {
  return {{"position", to_json(pose.translation())}, {"quaternion_xyzw", to_json(quaternion_of(pose).coeffs())}};
}

/// These two throw the library's errors.
inline Eigen::Vector3d vector_from(const nlohmann::json& list) {
  return Eigen::Vector3d(list.get<std::array<double, 3>>().data());
}

inline Pose pose_from(const nlohmann::json& json) {
  const Eigen::Quaterniond turn(json.at("quaternion_xyzw").get<std::array<double, 4>>().data());
  return make_pose(turn.normalized().toRotationMatrix(), vector_from(json.at("position")));
}

}  // namespace tellonav
