#include "mapping/teach/room_folder.h"

#include <fmt/core.h>

#include <fstream>

#include "config/output_file.h"

namespace tellonav {

void prepare_room_folder(const std::string& folder) {
  make_folder(folder);
  for (const char* name : kTaughtRoomFiles) {
    if (std::error_code error;
        std::filesystem::exists(std::filesystem::symlink_status(std::filesystem::path(folder) / name, error)))
      throw InputError((std::filesystem::path(folder) / name).string() +
                       ": this file exists, and is kept. Choose another --out.");
  }
}

std::string write_taught_room(const TaughtRoom& room, const TextFile& configuration, const std::string& folder) {
  std::vector<TextFile> files = room.files;
  const std::string heading = "# The given configuration, with what was learnt. After an edit: tellonav check\n";
  const std::string text = rewrite_config(configuration, room.changes);
  files.push_back({kConfigName, text.find(heading) == std::string::npos ? heading + text : text});
  OutputSet set;
  for (const TextFile& file : files) write_file(std::filesystem::path(folder) / file.name, file.text);
  set.commit();
  return std::filesystem::path(folder) / kConfigName;
}

std::string new_walk_path(const std::string& folder) {
  for (int number = 1;; ++number) {
    const std::filesystem::path path =
        std::filesystem::path(folder) / (number == 1 ? "walk.ulg" : fmt::format("walk-{}.ulg", number));
    if (std::error_code error; !std::filesystem::exists(path, error)) return path;
  }
}

std::string computer_for(const Recording& walk) { return is_laptop_build() ? walk.recorded_on : ""; }

TextFile configuration_for(const Recording& walk, const std::string& path) {
  std::error_code ignored;
  const bool uses_the_walks =
      path == kDefaultConfigPath && (!computer_for(walk).empty() || !std::filesystem::exists(path, ignored));
  return uses_the_walks ? TextFile{walk.configuration_path, walk.configuration} : read_text_file(path);
}

std::string how_to_use(const TaughtRoom& room, const std::string& given, const std::filesystem::path& made,
                       const std::string& pi) {
  if (std::error_code error; pi.empty() && !std::filesystem::equivalent(given, kDefaultConfigPath, error))
    return fmt::format("To use it, which leaves the old files as they are:\n\n    tellonavd --config {}\n",
                       shell_word(made));
  std::string names = made.filename();
  for (const TextFile& file : room.files) names += "," + file.name;
  const std::string files = fmt::format("{}/{{{}}}", shell_word(made.parent_path()), names);
  const auto install = [](const std::string& from) {
    return fmt::format("sudo cp --backup=numbered {} /etc/tellonav/ && sudo systemctl restart tellonavd", from);
  };
  if (pi.empty()) return fmt::format("To use it, keeping the old files as NAME.~1~:\n\n    {}\n", install(files));
  return fmt::format(
      "To send it to the Pi, which keeps its old files as NAME.~1~:\n\n"
      "    ssh {0} mkdir -p taught && scp {1} {0}:taught/\n    ssh -t {0} '{2}'\n",
      shell_word(pi), files, install("taught/{" + names + "}"));
}

bool has_memory_for(const std::string& walk_path) {
  // The benchmark `walks` needs 155 MB for a walk of 55 MB, and 790 MB for one of 550 MB.
  constexpr double kBaseBytes = 85e6;
  constexpr double kBytesForEachByte = 1.3;
  std::ifstream memory("/proc/meminfo");
  std::string word;
  while (memory >> word && word != "MemAvailable:") continue;
  double available_kb = 0.0;
  std::error_code error;
  const auto size = static_cast<double>(std::filesystem::file_size(walk_path, error));
  return !(memory >> available_kb) || error || kBaseBytes + kBytesForEachByte * size < 1024.0 * available_kb;
}

std::string how_to_finish_on_a_laptop(const std::string& login, const std::string& walk_path) {
  return fmt::format(
      "On a laptop that has tellonav, run:\n\n"
      "    scp {}:{} walk.ulg && tellonav teach --walk walk.ulg --out room\n",
      shell_word(login), shell_word(std::filesystem::absolute(walk_path)));
}

}  // namespace tellonav
