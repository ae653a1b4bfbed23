#include "support/files.h"

#include <cstdlib>
#include <fstream>
#include <sstream>

namespace tellonav::testing {

namespace fs = std::filesystem;

fs::path source_path(const std::string& relative) { return fs::path(TELLONAV_SOURCE_DIR) / relative; }

fs::path binary_path(const std::string& relative) { return fs::path(TELLONAV_BINARY_DIR) / relative; }

fs::path data_path(const std::string& relative) {
  const char* chosen = std::getenv("TELLONAV_DATA");
  return (chosen != nullptr ? fs::path(chosen) : source_path("../shared/data")) / relative;
}

std::string contents(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

TempDir::TempDir() {
  std::string name = fs::temp_directory_path() / "tellonav-XXXXXX";
  if (::mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
  path_ = name;
}

TempDir::~TempDir() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

std::string TempDir::write(const std::string& name, const std::string& text) const {
  fs::create_directories((path_ / name).parent_path());
  std::ofstream(path_ / name, std::ios::binary) << text;
  return path_ / name;
}

}  // namespace tellonav::testing
