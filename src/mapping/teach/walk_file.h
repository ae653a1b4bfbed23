#pragma once

#include <string>
#include <vector>

#include "camera/file_descriptor.h"

namespace tellonav {

/// The log of a walk, while it grows. If its disk fills up, it moves to the first of the spare folders that has room.
class WalkFile {
 public:
  /// Throws InputError.
  WalkFile(std::string path, std::vector<std::string> spare_folders);

  /// Returns false if no place has room. The file then ends early.
  bool append(std::string_view bytes);
  bool sync();
  const std::string& path() const { return path_; }
  /// Why it could not stay where it was. It is empty if it could.
  const std::string& problem() const { return problem_; }

 private:
  bool move_to(const std::string& folder, std::string_view more);

  std::string path_;
  std::vector<std::string> spare_folders_;
  FileDescriptor file_;
  off_t size_ = 0;
  std::string problem_;
};

}  // namespace tellonav
