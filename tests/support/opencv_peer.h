// OpenCV's detector and solver, as the oracle of tests and the peer of benchmarks. They run on one thread.
#pragma once

#include <functional>
#include <string>

#include "landmarks/features/feature_map.h"
#include "landmarks/features/feature_search.h"
#include "support/pnp_problems.h"
#include "support/scenes.h"

namespace tellonav::testing {

GreyImage read_image(const std::string& path);
void write_image(const std::string& path, const GreyView& image);

/// The marker as OpenCV draws it, on a white margin.
GreyImage opencv_marker_image(const Dictionary& dictionary, int id, int cell_px);

/// detectMarkers with contour refinement.
std::vector<Detection> opencv_detect(const GreyView& image, const Dictionary& dictionary);

/// That, then SQPnP on all mapped markers.
std::optional<Pose> opencv_locate(const GreyView& image, const LandmarkMap& map, const Calibration& calibration);

/// A call of SQPnP on this problem, with its input already converted.
std::function<void()> opencv_sqpnp(const PnpProblem& problem);

/// Calls of solvePnPRansac on rays with z = 1, each of which returns the count of inliers.
std::function<int()> opencv_ransac(const std::vector<npnp::Correspondence>& correspondences, double max_error);

/// cv::ORB's features at full size, with its own descriptors.
std::vector<Feature> opencv_orb(const GreyView& image);

/// cv::ORB, brute-force matching with a ratio test, and solvePnPRansac. It takes 12 inliers for a pose.
std::optional<Pose> opencv_relocalise(const GreyView& image, const FeatureMap& map, const Calibration& calibration);

/// As cv::FileStorage reads a calibration: the camera matrix row by row, then the distortion.
std::vector<double> opencv_read_calibration(const std::string& path);

Eigen::Vector2d opencv_project(const Calibration& calibration, const Eigen::Vector3d& in_camera);

struct Recall {
  int peer_found = 0;
  int shared = 0;  ///< Of those, found by us too.
  int found = 0;
  int peer_false = 0;
  int our_false = 0;

  double share() const { return static_cast<double>(shared) / peer_found; }
  /// Adds one picture.
  void add(const GreyView& image, const Dictionary& dictionary, const std::function<bool(const Detection&)>& is_true);
};

/// Over `pictures` seeded pictures of scattered markers, for each of three dictionaries.
Recall rendered_recall(Hardship hardship, int pictures);

/// Over every photograph of markers in the real data.
Recall photograph_recall();

}  // namespace tellonav::testing
