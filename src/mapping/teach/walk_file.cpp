#include "mapping/teach/walk_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/sendfile.h>

#include <csignal>
#include <cstring>

#include "config/text_file.h"

namespace tellonav {

WalkFile::WalkFile(std::string path, std::vector<std::string> spare_folders)
    : path_(std::move(path)),
      spare_folders_(std::move(spare_folders)),
      file_(::open(path_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) {
  if (!file_)
    throw InputError(fmt::format("{}: cannot write it: {}. Choose another --out.", path_, std::strerror(errno)));
  std::signal(SIGXFSZ, SIG_IGN);
}

bool WalkFile::move_to(const std::string& folder, std::string_view more) {
  std::string path = folder + "/tellonav-walk-XXXXXX.ulg";
  FileDescriptor file(::mkostemps(path.data(), 4, O_CLOEXEC));
  if (!file) return false;
  off_t copied = 0;
  while (copied<size_&& ::sendfile(file.get(), file_.get(), &copied, size_ - copied)> 0) continue;
  const bool fits = copied == size_ && write_all(file.get(), more);
  ::unlink((fits ? path_ : path).c_str());
  if (!fits) return false;
  path_ = path;
  file_ = std::move(file);
  return true;
}

bool WalkFile::append(std::string_view bytes) {
  bool is_written = write_all(file_.get(), bytes);
  if (!is_written) problem_ = std::strerror(errno);
  for (; !is_written && !spare_folders_.empty(); spare_folders_.erase(spare_folders_.begin()))
    is_written = move_to(spare_folders_.front(), bytes);
  size_ += static_cast<off_t>(bytes.size());
  return is_written;
}

bool WalkFile::sync() { return ::fsync(file_.get()) == 0; }

}  // namespace tellonav
