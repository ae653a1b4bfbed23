#include "config/output_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstring>
#include <filesystem>

#include "config/text_file.h"

namespace tellonav {
namespace {

thread_local OutputSet* outermost_set = nullptr;

/// While it lives, a signal that would end the program waits. A mask would not do, since any thread may get the signal.
class SignalDelay {
 public:
  SignalDelay() {
    for (std::size_t i = 0; i < kSignals.size(); ++i) {
      struct sigaction action {};
      is_held_[i] = ::sigaction(kSignals[i], nullptr, &action) == 0 && action.sa_handler == SIG_DFL;
      if (is_held_[i]) std::signal(kSignals[i], [](int signal) { pending = signal; });
    }
  }
  SignalDelay(const SignalDelay&) = delete;
  SignalDelay& operator=(const SignalDelay&) = delete;
  ~SignalDelay() {
    for (std::size_t i = 0; i < kSignals.size(); ++i) {
      if (is_held_[i]) std::signal(kSignals[i], SIG_DFL);
    }
    if (const int signal = pending.exchange(0)) std::raise(signal);
  }

 private:
  static constexpr std::array kSignals{SIGINT, SIGTERM, SIGHUP};
  static inline std::atomic<int> pending = 0;
  std::array<bool, kSignals.size()> is_held_{};
};

}  // namespace

OutputFile::OutputFile(std::string path) : path_(std::move(path)) {
  std::error_code error;
  if (std::filesystem::is_other(path_, error)) {
    file_ = FileDescriptor(::open(path_.c_str(), O_WRONLY | O_CLOEXEC));
  } else {
    if (std::filesystem::is_symlink(path_, error)) path_ = std::filesystem::weakly_canonical(path_, error);
    draft_ = fmt::format("{}.{}.tmp", path_, ::getpid());
    if (std::filesystem::is_directory(path_, error)) fail(EISDIR);
    const std::filesystem::path folder = std::filesystem::absolute(path_, error).parent_path();
    file_ = FileDescriptor(::open(folder.c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, 0666));
    is_named_ = !file_;
    if (is_named_)
      file_ = FileDescriptor(::open(draft_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0666));
  }
  if (!file_) fail(errno);
  if (struct stat old{}; !draft_.empty() && ::stat(path_.c_str(), &old) == 0)
    ::fchmod(file_.get(), old.st_mode & 0777U);
}

OutputFile::OutputFile(OutputFile&& other) noexcept
    : path_(std::move(other.path_)),
      draft_(std::exchange(other.draft_, {})),
      is_named_(std::exchange(other.is_named_, false)),
      file_(std::move(other.file_)),
      size_(other.size_) {}

OutputFile::~OutputFile() {
  if (is_named_) ::unlink(draft_.c_str());
}

void OutputFile::fail(int error) const {
  throw InputError(fmt::format("{}: cannot write it: {}. Check the folder, its permissions and the free space.", path_,
                               std::strerror(error)));
}

void OutputFile::append(std::string_view bytes) {
  if (!write_all(file_.get(), bytes)) {
    const int error = errno;
    fail(draft_.empty() || ::ftruncate(file_.get(), size_) == 0 ? error : errno);
  }
  size_ += static_cast<off_t>(bytes.size());
}

void OutputFile::commit() {
  if (draft_.empty()) return;
  if (::fsync(file_.get()) != 0) fail(errno);
  OutputSet alone;
  outermost_set->files_.push_back(std::move(*this));
  alone.commit();
}

OutputSet::OutputSet() {
  if (outermost_set == nullptr) outermost_set = this;
}

OutputSet::~OutputSet() {
  if (outermost_set == this) outermost_set = nullptr;
}

void OutputSet::commit() {
  if (outermost_set != this) return;
  const SignalDelay delay;
  std::vector<OutputFile> files = std::exchange(files_, {});
  // Only a new name can fail for want of space, so all are made before any file is replaced.
  for (OutputFile& file : files) {
    if (file.is_named_) continue;
    ::unlink(file.draft_.c_str());
    const std::string unnamed = fmt::format("/proc/self/fd/{}", file.file_.get());
    file.is_named_ = ::linkat(AT_FDCWD, unnamed.c_str(), AT_FDCWD, file.draft_.c_str(), AT_SYMLINK_FOLLOW) == 0;
    if (!file.is_named_) file.fail(errno);
  }
  for (OutputFile& file : files) {
    if (std::rename(file.draft_.c_str(), file.path_.c_str()) != 0) file.fail(errno);
    file.is_named_ = false;
  }
}

void write_file(const std::string& path, std::string_view bytes) {
  OutputFile file(path);
  file.append(bytes);
  file.commit();
}

void check_writable(const std::string& path) {
  if (std::error_code error; !std::filesystem::is_other(path, error)) const OutputFile trial(path);
}

void make_folder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) throw InputError(fmt::format("{}: cannot make this folder: {}. Choose another.", path, error.message()));
  if (::access(path.c_str(), W_OK) != 0)
    throw InputError(fmt::format("{}: cannot write in this folder: {}. Choose another.", path, std::strerror(errno)));
}

}  // namespace tellonav
