#pragma once

#include "rounds/line_file.h"
#include "rounds/round.h"

namespace tellonav {

/// Writes one round's folder, within the quota of all rounds. It waits for the disk, and never throws.
class RoundStore {
 public:
  /// With a number of zero it is a new round.
  RoundStore(std::filesystem::path state_dir, int number, std::uintmax_t quota_bytes);

  int number() const { return number_; }
  bool is_new() const { return is_new_; }
  std::filesystem::path folder() const { return round_folder(state_dir_, number_); }
  /// Returns whether it is on the disk.
  bool note(const nlohmann::ordered_json& line) { return journal_.append(line); }
  /// Returns the new file's name. Nothing if the disk is full, or if this round alone fills the quota.
  std::optional<std::string> add_picture(std::string_view kind, std::string_view jpeg);

 private:
  /// Deletes the oldest other rounds as needed.
  bool claim(std::uintmax_t bytes);

  std::filesystem::path state_dir_;
  std::uintmax_t quota_bytes_;
  bool is_new_;
  std::map<int, std::uintmax_t> bytes_;  // Of each round.
  int number_;
  int pictures_ = 0;
  LineFile journal_;
};

}  // namespace tellonav
