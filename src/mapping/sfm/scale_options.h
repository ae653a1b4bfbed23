#pragma once

#include <string>
#include <tuple>
#include <vector>

namespace tellonav::mapping {

/// What a user can state to give a map of features its scale and coordinate frame. A place is a frame's number, an
/// image's name, or x,y,z.
struct ScaleOptions {
  std::string anchor;
  std::vector<std::tuple<std::string, std::string, double>> distances;
  std::vector<std::tuple<std::string, double, double, double>> points;
  double height_m = 1.3;
  bool z_up = false;  ///< The user states that the given poses have z up.
};

}  // namespace tellonav::mapping
