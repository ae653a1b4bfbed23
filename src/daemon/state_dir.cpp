#include "daemon/state_dir.h"

#include <fcntl.h>
#include <spdlog/spdlog.h>

#include <fstream>

#include "config/output_file.h"

namespace tellonav {
namespace {

constexpr const char* kBootIdPath = "/proc/sys/kernel/random/boot_id";

std::string first_line(const std::filesystem::path& path) {
  std::string line;
  std::ifstream file(path);
  std::getline(file, line);
  return line;
}

}  // namespace

StateDir::StateDir(const Config& config) : path_(config.state_dir), boot_id_(first_line(kBootIdPath)) {
  std::error_code error;
  std::filesystem::create_directories(path_, error);
  if (error) {
    throw InputError(config.file, config.state_dir_line,
                     fmt::format("cannot make state_dir {}: {}. Choose a folder that this user can write.",
                                 config.state_dir, error.message()));
  }
  startup_.first_run_since_boot = first_line(path_ / "last_boot") != boot_id_;
  // After a reboot nothing is in the air, but the crash still rules out an automatic start until someone has flown.
  if (startup_.first_run_since_boot) std::filesystem::rename(path_ / "in_flight", path_ / "cut_off", error);
  startup_.flight_was_cut_off =
      std::filesystem::exists(path_ / (startup_.first_run_since_boot ? "cut_off" : "in_flight"), error);
}

bool StateDir::has_flight_under_way(const Config& config) {
  const std::filesystem::path path = config.state_dir;
  std::error_code error;
  return std::filesystem::exists(path / "in_flight", error) &&
         first_line(path / "last_boot") == first_line(kBootIdPath);
}

void StateDir::note_run() {
  try {
    if (startup_.first_run_since_boot) write_file(path_ / "last_boot", boot_id_ + "\n");
  } catch (const InputError& error) {
    spdlog::warn("{} It will not start by itself.", error.what());
    startup_ = {.first_run_since_boot = false};
  }
}

void StateDir::note_flight(bool under_way) const {
  // An empty file, so that even a full disk can usually take it.
  const std::filesystem::path marker = path_ / "in_flight";
  if (under_way) {
    const FileDescriptor file(::open(marker.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0644));
  } else {
    ::unlink(marker.c_str());
    ::unlink((path_ / "cut_off").c_str());
  }
  const FileDescriptor folder(::open(path_.c_str(), O_RDONLY | O_CLOEXEC));
  ::fsync(folder.get());
}

}  // namespace tellonav
