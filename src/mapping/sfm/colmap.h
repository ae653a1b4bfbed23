// COLMAP's models, and COLMAP itself as a program.
#pragma once

#include <filesystem>

#include "config/calibration_file.h"
#include "mapping/sfm/scan.h"

namespace tellonav::mapping {

struct ColmapImage {
  std::string name;
  Calibration calibration;
  Pose world_T_camera;
};

/// The posed images of the model in a folder, in the natural order of their names. A binary model needs COLMAP.
/// Throws InputError.
std::vector<ColmapImage> read_colmap_model(const std::filesystem::path& folder);

/// A temporary folder in which COLMAP finds the poses of a scan.
class ColmapJob {
 public:
  /// Throws std::runtime_error if COLMAP is not installed.
  ColmapJob();
  ColmapJob(const ColmapJob&) = delete;
  ColmapJob& operator=(const ColmapJob&) = delete;
  ~ColmapJob();

  /// The picture of the next keyframe. All must be of one size.
  void add(const GreyView& image);
  /// Gives a pose, in no particular frame or unit, to each keyframe of the largest model. Throws std::runtime_error.
  void find_poses(std::vector<Keyframe>& keyframes) const;
  std::vector<ColmapImage> read_binary_model(const std::filesystem::path& model) const;

 private:
  bool run(const std::string& step, std::vector<std::string> arguments) const;

  std::filesystem::path folder_;
  int images_ = 0;
};

}  // namespace tellonav::mapping
