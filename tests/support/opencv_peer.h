// OpenCV's detector and solver, as the oracle of tests and the peer of benchmarks. They run on one thread.
#pragma once

#include <functional>
#include <string>

#include "support/pnp_problems.h"
#include "support/scenes.h"

namespace tellonav::testing {

GreyImage read_image(const std::string& path);

/// The marker as OpenCV draws it, on a white margin.
GreyImage opencv_marker_image(const Dictionary& dictionary, int id, int cell_px);

/// detectMarkers with contour refinement.
std::vector<Sighting> opencv_detect(const GreyView& image, const Dictionary& dictionary);

/// That, then SQPnP on all mapped markers.
std::optional<Pose> opencv_locate(const GreyView& image, const LandmarkMap& map, const Calibration& calibration);

/// A call of SQPnP on this problem, with its input already converted.
std::function<void()> opencv_sqpnp(const PnpProblem& problem);

Eigen::Vector2d opencv_project(const Calibration& calibration, const Eigen::Vector3d& in_camera);

struct Recall {
  int peer_found = 0;
  int shared = 0;  ///< Of those, found by us too.
  int found = 0;
  int peer_false = 0;
  int our_false = 0;

  double share() const { return static_cast<double>(shared) / peer_found; }
  /// Adds one picture.
  void add(const GreyView& image, const Dictionary& dictionary, const std::function<bool(const Sighting&)>& is_true);
};

/// Over `pictures` seeded pictures of scattered markers, for each of three dictionaries.
Recall rendered_recall(Hardship hardship, int pictures);

/// Over every photograph of markers in the real data.
Recall photograph_recall();

}  // namespace tellonav::testing
