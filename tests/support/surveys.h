#pragma once

#include "config/map_file.h"
#include "support/process.h"
#include "support/scenes.h"

namespace tellonav::testing {

/// The RMS distance of a map's markers from those of the same ids in `truth`. With `aligned`, after the best rigid fit.
inline double map_error_m(const LandmarkMap& map, const LandmarkMap& truth, bool aligned) {
  Eigen::Matrix3Xd from(3, map.markers().size());
  Eigen::Matrix3Xd to = from;
  for (int i = 0; i < from.cols(); ++i) {
    from.col(i) = map.markers()[i].centre();
    to.col(i) = truth.find(map.markers()[i].id)->centre();
  }
  if (aligned) from = Pose(Eigen::umeyama(from, to, false)) * from;
  return std::sqrt((from - to).colwise().squaredNorm().mean());
}

/// `tellonav map survey` of 0.2 m markers through the example camera, into dir/map.yaml.
inline Result survey_into(const TempDir& dir, std::vector<std::string> arguments,
                          const std::string& calibration = source_path("config/sim_camera.yaml")) {
  arguments.insert(arguments.begin(), {"tellonav", "map", "survey", "--calibration", calibration, "--marker-size",
                                       "0.2", "--out", dir / "map.yaml"});
  return run(arguments);
}

inline LandmarkMap map_in(const TempDir& dir) { return parse_map(read_text_file(dir / "map.yaml")); }

}  // namespace tellonav::testing
