#pragma once

#include <string>
#include <string_view>

#include "camera/file_descriptor.h"

namespace tellonav {

/// A file that appears whole or not at all. Every method throws InputError.
class OutputFile {
 public:
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  /// Without a commit, what was written is dropped and any old file stays.
  ~OutputFile();

  /// If it throws, the file is as it was before this call, and can still be committed.
  void append(std::string_view bytes);
  void commit();

 private:
  [[noreturn]] void fail(int error) const;

  std::string path_;
  std::string draft_;  // Empty for a pipe or a device, which is written directly.
  FileDescriptor file_;
  off_t size_ = 0;
};

void write_file(const std::string& path, std::string_view bytes);

/// With its parents, unless it exists. Throws InputError.
void make_folder(const std::string& path);

}  // namespace tellonav
