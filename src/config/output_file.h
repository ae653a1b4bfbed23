#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "camera/file_descriptor.h"

namespace tellonav {

/// A file that appears whole or not at all. Until then it has no name, where the file system allows that, so not even a
/// kill leaves anything behind. Every method throws InputError.
class OutputFile {
 public:
  explicit OutputFile(std::string path);
  OutputFile(OutputFile&& other) noexcept;
  OutputFile& operator=(OutputFile&&) = delete;
  /// Without a commit, what was written is dropped and any old file stays.
  ~OutputFile();

  /// If it throws, the file is as it was before this call, and can still be committed.
  void append(std::string_view bytes);
  void commit();

 private:
  friend class OutputSet;

  [[noreturn]] void fail(int error) const;

  std::string path_;
  std::string
      draft_;  // Its name just before the commit. It is empty for a pipe or a device, which is written directly.
  bool is_named_ = false;
  FileDescriptor file_;
  off_t size_ = 0;
};

/// Files that belong together. While it lives, each file that this thread commits waits for commit() here. Ctrl-C then
/// leaves either all of the old files or all of the new ones. A set that is made within another is part of that one.
class OutputSet {
 public:
  OutputSet();
  OutputSet(const OutputSet&) = delete;
  OutputSet& operator=(const OutputSet&) = delete;
  ~OutputSet();

  /// In the order of their own commits. Throws InputError.
  void commit();

 private:
  friend class OutputFile;

  std::vector<OutputFile> files_;
};

void write_file(const std::string& path, std::string_view bytes);

/// Before any long work. Throws InputError if no file could be made there.
void check_writable(const std::string& path);

/// With its parents, unless it exists. Throws InputError, also if no file could be made in it.
void make_folder(const std::string& path);

}  // namespace tellonav
