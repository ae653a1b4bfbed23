#pragma once

#include <Eigen/Core>
#include <nlohmann/json.hpp>
#include <sstream>

namespace tellonav::testing {

inline std::vector<nlohmann::json> json_lines(const std::string& text) {
  std::vector<nlohmann::json> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(nlohmann::json::parse(line));
  return lines;
}

/// From [x, y, z] or {"x": ...}.
inline Eigen::Vector3d vector_of(const nlohmann::json& v) {
  if (v.is_array()) return {v.at(0).get<double>(), v.at(1).get<double>(), v.at(2).get<double>()};
  return {v.at("x").get<double>(), v.at("y").get<double>(), v.at("z").get<double>()};
}

}  // namespace tellonav::testing
