// Formats that several commands write.
#pragma once

#include <fmt/core.h>

#include <filesystem>

#include "config/json_values.h"
#include "config/output_file.h"
#include "config/text_file.h"

namespace tellonav::cli {

/// Before the work starts: throws InputError if `path` cannot be written, or would overwrite an input. Empty is fine.
inline void check_output(const std::string& path, const std::vector<std::string>& inputs) {
  if (path.empty()) return;
  std::error_code error;
  if (!std::filesystem::is_directory(std::filesystem::absolute(path).parent_path(), error)) {
    throw InputError(path + ": its folder does not exist. Make it, or choose another.");
  }
  for (const std::string& input : inputs) {
    if (std::filesystem::equivalent(path, input, error))
      throw InputError(path + ": this is also an input. Write to another name.");
  }
  check_writable(path);
}

/// A line of a TUM trajectory: time, position, quaternion x y z w.
inline std::string tum_line(double time_s, const Pose& pose) {
  const Eigen::Vector3d p = pose.translation();
  const Eigen::Quaterniond q = quaternion_of(pose);
  return fmt::format("{:.6f} {:.6f} {:.6f} {:.6f} {:.9f} {:.9f} {:.9f} {:.9f}\n", time_s, p.x(), p.y(), p.z(), q.x(),
                     q.y(), q.z(), q.w());
}

}  // namespace tellonav::cli
