#include "config/output_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <cstring>
#include <filesystem>

#include "config/text_file.h"

namespace tellonav {

OutputFile::OutputFile(std::string path) : path_(std::move(path)) {
  std::error_code error;
  if (std::filesystem::is_other(path_, error)) {
    file_ = FileDescriptor(::open(path_.c_str(), O_WRONLY | O_CLOEXEC));
  } else {
    if (std::filesystem::is_symlink(path_, error)) path_ = std::filesystem::weakly_canonical(path_, error);
    draft_ = fmt::format("{}.{}.tmp", path_, ::getpid());
    file_ = FileDescriptor(::open(draft_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0666));
  }
  if (!file_) fail(errno);
  if (struct stat old{}; !draft_.empty() && ::stat(path_.c_str(), &old) == 0)
    ::fchmod(file_.get(), old.st_mode & 0777U);
}

OutputFile::~OutputFile() {
  if (!draft_.empty()) ::unlink(draft_.c_str());
}

void OutputFile::fail(int error) const {
  throw InputError(fmt::format("{}: cannot write it: {}. Check the folder, its permissions and the free space.", path_,
                               std::strerror(error)));
}

void OutputFile::append(std::string_view bytes) {
  for (std::string_view rest = bytes; !rest.empty();) {
    const ssize_t written = ::write(file_.get(), rest.data(), rest.size());
    if (written < 0) {
      const int error = errno;
      fail(draft_.empty() || ::ftruncate(file_.get(), size_) == 0 ? error : errno);
    }
    rest.remove_prefix(written);
  }
  size_ += static_cast<off_t>(bytes.size());
}

void OutputFile::commit() {
  if (!draft_.empty() && (::fsync(file_.get()) != 0 || std::rename(draft_.c_str(), path_.c_str()) != 0)) fail(errno);
  draft_.clear();
}

void write_file(const std::string& path, std::string_view bytes) {
  OutputFile file(path);
  file.append(bytes);
  file.commit();
}

void make_folder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) throw InputError(fmt::format("{}: cannot make this folder: {}. Choose another.", path, error.message()));
}

}  // namespace tellonav
