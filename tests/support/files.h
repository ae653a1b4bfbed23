#pragma once

#include <filesystem>
#include <string>

namespace tellonav::testing {

std::filesystem::path source_path(const std::string& relative);
std::filesystem::path binary_path(const std::string& relative);

/// Other people's photographs and files: $TELLONAV_DATA, or ../shared/data beside the checkout.
std::filesystem::path data_path(const std::string& relative);

#define TELLONAV_NEEDS_DATA()                                                \
  if (!std::filesystem::exists(::tellonav::testing::data_path("README.md"))) \
  GTEST_SKIP() << "the real data is not at " << ::tellonav::testing::data_path("")

/// Under the emulator or a sanitizer, where long sweeps are cut short.
inline bool is_slow_machine() { return std::getenv("TELLONAV_SLOW_MACHINE") != nullptr; }

std::string contents(const std::filesystem::path& path);

/// `text` with its first `from` replaced. Throws if there is none.
std::string replaced(std::string text, const std::string& from, const std::string& to);

/// A new folder, removed with all that is in it.
class TempDir {
 public:
  TempDir();
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;
  ~TempDir();

  std::string operator/(const std::string& name) const { return path_ / name; }
  /// Returns the file's path.
  std::string write(const std::string& name, const std::string& text) const;

 private:
  std::filesystem::path path_;
};

}  // namespace tellonav::testing
