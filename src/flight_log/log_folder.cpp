#include "flight_log/log_folder.h"

#include <fmt/core.h>

#include <charconv>

namespace tellonav {
namespace {

namespace fs = std::filesystem;

std::uintmax_t size_of(const fs::path& file) {
  std::error_code error;
  const std::uintmax_t size = fs::file_size(file, error);
  return error ? 0 : size;
}

}  // namespace

std::multimap<long, fs::path> LogFolder::files_in(const fs::path& folder) {
  constexpr std::string_view kPrefix = "flight-";
  std::multimap<long, fs::path> files;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (!name.starts_with(kPrefix)) continue;
    int number = 0;
    const auto parsed = std::from_chars(name.data() + kPrefix.size(), name.data() + name.size(), number);
    const std::string_view extension(parsed.ptr);
    if (parsed.ec == std::errc() && number > 0 && number < 1000000000 && (extension == ".ulg" || extension == ".y4m")) {
      files.emplace(number, entry->path());
    }
  }
  return files;
}

LogFolder::LogFolder(fs::path path, std::uintmax_t quota_bytes) : path_(std::move(path)), quota_bytes_(quota_bytes) {
  if (const auto files = files_in(path_); !files.empty()) number_ = files.rbegin()->first;
}

fs::path LogFolder::begin_flight() {
  std::error_code error;
  fs::create_directories(path_, error);
  this_flight_bytes_ = others_bytes_ = 0;
  for (const auto& [number, file] : files_in(path_)) {
    number_ = std::max(number_, number);
    others_bytes_ += size_of(file);
  }
  return path_ / fmt::format("flight-{:06}", ++number_);
}

bool LogFolder::claim(std::uintmax_t bytes, double share) {
  if (static_cast<double>(this_flight_bytes_ + bytes) > share * static_cast<double>(quota_bytes_)) return false;
  this_flight_bytes_ += bytes;
  if (this_flight_bytes_ + others_bytes_ <= quota_bytes_) return true;
  for (const auto& [number, file] : files_in(path_)) {
    if (number == number_ || this_flight_bytes_ + others_bytes_ <= quota_bytes_) break;
    const std::uintmax_t size = size_of(file);
    std::error_code error;
    if (fs::remove(file, error)) others_bytes_ -= std::min(size, others_bytes_);
  }
  return true;
}

}  // namespace tellonav
