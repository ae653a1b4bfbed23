#include "rounds/line_file.h"

#include <fcntl.h>

#include <fstream>
#include <nlohmann/json.hpp>

namespace tellonav {
namespace {

constexpr off_t kReservedBytes = 32768;
constexpr std::size_t kMaxUnwrittenBytes = 4U << 20U;
constexpr int kMaxLineDepth = 8;

}  // namespace

void LineFile::reserve() {
  if (!file_) {
    std::error_code error;
    std::filesystem::create_directories(path_.parent_path(), error);
    file_ = FileDescriptor(::open(path_.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0644));
    if (!file_) return;
    // The new names must survive a power cut too.
    for (const std::filesystem::path& folder : {path_.parent_path(), path_.parent_path().parent_path()})
      ::fsync(FileDescriptor(::open(folder.c_str(), O_RDONLY | O_CLOEXEC)).get());
    char last = '\n';
    if (::pread(file_.get(), &last, 1, ::lseek(file_.get(), 0, SEEK_END) - 1) == 1 && last != '\n')
      unwritten_.insert(0, "\n");
  }
  std::ignore = ::fallocate(file_.get(), FALLOC_FL_KEEP_SIZE, ::lseek(file_.get(), 0, SEEK_END), kReservedBytes);
}

bool LineFile::append(const nlohmann::ordered_json& line) {
  reserve();
  if (unwritten_.size() < kMaxUnwrittenBytes)
    unwritten_ += line.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
  unwritten_.erase(0, std::max<ssize_t>(::write(file_.get(), unwritten_.data(), unwritten_.size()), 0));
  return unwritten_.empty() && ::fdatasync(file_.get()) == 0;
}

int for_each_line(const std::filesystem::path& path, const std::function<void(const nlohmann::json&)>& visit) {
  const auto is_shallow = [](int depth, nlohmann::json::parse_event_t /*event*/, nlohmann::json& /*value*/) {
    return depth <= kMaxLineDepth;
  };
  int damaged = 0;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line) && !file.eof();) {
    try {
      visit(nlohmann::json::parse(line, is_shallow));
    } catch (const nlohmann::json::exception&) {
      ++damaged;
    }
  }
  return damaged;
}

}  // namespace tellonav
