#include "rounds/round_store.h"

#include <fcntl.h>
#include <fmt/core.h>

#include "config/output_file.h"
#include "config/text_file.h"

namespace tellonav {
namespace {

std::map<int, std::uintmax_t> sizes_of_rounds(const std::filesystem::path& state_dir) {
  std::map<int, std::uintmax_t> sizes;
  for (const int number : rounds_in(state_dir)) {
    std::uintmax_t& total = sizes[number];
    std::error_code error;
    for (std::filesystem::directory_iterator entry(round_folder(state_dir, number), error), end; !error && entry != end;
         entry.increment(error)) {
      std::error_code unknown;
      const std::uintmax_t size = entry->file_size(unknown);
      total += unknown ? 0 : size;
    }
  }
  return sizes;
}

}  // namespace

RoundStore::RoundStore(std::filesystem::path state_dir, int number, std::uintmax_t quota_bytes)
    : state_dir_(std::move(state_dir)),
      quota_bytes_(quota_bytes),
      is_new_(number == 0),
      bytes_(sizes_of_rounds(state_dir_)),
      number_(is_new_ ? 1 + (bytes_.empty() ? 0 : bytes_.rbegin()->first) : number),
      journal_(folder() / kJournalName) {}

bool RoundStore::claim(std::uintmax_t bytes) {
  if (bytes_[number_] + bytes > quota_bytes_) return false;
  std::uintmax_t total = bytes;
  for (const auto& [number, size] : bytes_) total += size;
  for (auto round = bytes_.begin(); round != bytes_.end() && total > quota_bytes_; ++round) {
    if (round->first == number_) continue;
    std::error_code error;
    std::filesystem::remove_all(round_folder(state_dir_, round->first), error);
    total -= std::exchange(round->second, 0);
  }
  return true;
}

std::optional<std::string> RoundStore::add_picture(std::string_view kind, std::string_view jpeg) {
  if (jpeg.empty() || !claim(jpeg.size())) return std::nullopt;
  journal_.reserve();
  std::string name;
  for (std::error_code error; name.empty() || std::filesystem::exists(folder() / name, error);)
    name = fmt::format("{}-{:04}.jpg", kind, ++pictures_);
  try {
    write_file(folder() / name, jpeg);
  } catch (const InputError&) {
    return std::nullopt;
  }
  ::fsync(FileDescriptor(::open(folder().c_str(), O_RDONLY | O_CLOEXEC)).get());
  bytes_[number_] += jpeg.size();
  return name;
}

}  // namespace tellonav
