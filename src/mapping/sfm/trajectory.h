#pragma once

#include <map>

#include "config/text_file.h"
#include "geometry/pose.h"

namespace tellonav::mapping {

/// A TUM file: on each line a time, then the camera's position and quaternion x y z w in the world. An image's name may
/// stand in for the time.
class Trajectory {
 public:
  /// Throws InputError.
  explicit Trajectory(const TextFile& file);

  /// The pose at that time, interpolated if there are close poses on both sides. If the file's times are dates, they
  /// count from its first.
  std::optional<Pose> of_video_frame(double time_s) const;
  /// Looks the image up by its name; or by its name read as a time, in seconds or nanoseconds; or else by its number.
  std::optional<Pose> of_image(const std::string& path, std::size_t number) const;
  /// Of the box around all positions.
  double diagonal() const { return extent_.diagonal().norm(); }

 private:
  std::optional<Pose> at(double time_s) const;

  std::map<double, Pose> by_time_;
  std::map<std::string, Pose> by_name_;
  std::vector<Pose> in_order_;
  Eigen::AlignedBox3d extent_;
};

}  // namespace tellonav::mapping
