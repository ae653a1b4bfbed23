#pragma once

#include <filesystem>
#include <functional>
#include <nlohmann/json_fwd.hpp>

#include "camera/file_descriptor.h"

namespace tellonav {

/// A file of JSON lines that is only ever appended to, so a power cut can cost no more than its last line. It reserves
/// room ahead on the disk, so that it can still say that the disk is full.
class LineFile {
 public:
  /// It opens the file at the first reserve() or append().
  explicit LineFile(std::filesystem::path path) : path_(std::move(path)) {}

  void reserve();
  /// Returns whether the line is on the disk. If not, the next call tries again.
  bool append(const nlohmann::ordered_json& line);

 private:
  std::filesystem::path path_;
  FileDescriptor file_;
  std::string unwritten_;
};

/// Visits each whole line of such a file, and returns how many it left out as damaged: those that are not JSON, or for
/// which `visit` throws a JSON error. A last line that was cut short is not counted.
int for_each_line(const std::filesystem::path& path, const std::function<void(const nlohmann::json&)>& visit);

}  // namespace tellonav
