// Reads COLMAP's models, and runs COLMAP to find the poses of photographs.
#pragma once

#include <filesystem>

#include "config/calibration_file.h"
#include "flight_log/recording.h"

namespace tellonav::mapping {

struct ColmapImage {
  std::string name;
  Calibration calibration;
  Pose world_T_camera;
};

/// The posed images of the model in a folder, in the natural order of their names. A binary model needs COLMAP.
/// Throws InputError.
std::vector<ColmapImage> read_colmap_model(const std::filesystem::path& folder);

/// One run of COLMAP, in a temporary folder.
class ColmapJob {
 public:
  /// Throws std::runtime_error if COLMAP is not installed.
  ColmapJob();
  ColmapJob(const ColmapJob&) = delete;
  ColmapJob& operator=(const ColmapJob&) = delete;
  ~ColmapJob();

  /// Adds the picture of the next view. All must be of one size.
  void add(const GreyView& whole);
  /// For each view, its pose in COLMAP's largest model, if it has one. The coordinate frame and the unit are arbitrary.
  /// Throws std::runtime_error.
  std::vector<std::optional<Pose>> find_poses(const Recording& sequence, const Calibration& lens) const;
  std::vector<ColmapImage> read_binary_model(const std::filesystem::path& model) const;

 private:
  bool run(const std::string& step, std::vector<std::string> arguments) const;

  std::filesystem::path folder_;
  int images_ = 0;
};

}  // namespace tellonav::mapping
