#pragma once

#include <cstdint>
#include <filesystem>
#include <map>

namespace tellonav {

/// A folder of flight-NNNNNN.ulg files and their .y4m frames, within a quota. Flights are numbered, not dated,
/// because a Pi's clock can go back after a power cut. Other files in the folder are left alone. It never throws.
class LogFolder {
 public:
  LogFolder(std::filesystem::path path, std::uintmax_t quota_bytes);

  /// The files in such a folder, by flight number.
  static std::multimap<long, std::filesystem::path> files_in(const std::filesystem::path& folder);
  long last_number() const { return number_; }

  /// Starts the next flight, and returns the path of its files without an extension.
  std::filesystem::path begin_flight();

  /// Claims space for this flight, deleting the oldest others as needed. False if that would pass `share` of the quota.
  bool claim(std::uintmax_t bytes, double share);

 private:
  std::filesystem::path path_;
  std::uintmax_t quota_bytes_;
  std::uintmax_t this_flight_bytes_ = 0;
  std::uintmax_t others_bytes_ = 0;
  long number_ = 0;
};

}  // namespace tellonav
