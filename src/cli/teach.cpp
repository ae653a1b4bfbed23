#include <stdio_ext.h>

#include <csignal>

#include "cli/check.h"
#include "cli/commands.h"
#include "cli/log_input.h"
#include "cli/output.h"
#include "cli/walk.h"
#include "config/map_file.h"
#include "mapping/teach/taught_room.h"

namespace tellonav::cli {
namespace {

/// One word for a shell, whatever is in it.
std::string shell_word(const std::string& text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '.' || c == '/' || c == '_' || c == '-' || c == '@';
  };
  if (std::all_of(text.begin(), text.end(), is_plain)) return text.starts_with('-') ? "./" + text : text;
  std::string quoted = text.starts_with('-') ? "'./" : "'";
  for (const char c : text) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + "'";
}

/// `pi` is the computer that the lesson is for, if that is not this one.
std::string how_to_use(const TaughtRoom& lesson, const std::string& given, const std::filesystem::path& made,
                       const std::string& pi) {
  if (std::error_code error; pi.empty() && !std::filesystem::equivalent(given, kDefaultConfigPath, error))
    return fmt::format("To use it, which leaves the old files as they are:\n\n    tellonavd --config {}\n",
                       shell_word(made));
  std::string names = made.filename();
  for (const TextFile& file : lesson.files) names += "," + file.name;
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

/// To the terminal, if that is still there, and to the folder.
void tell(const std::string& folder, const std::string& text, std::FILE* stream) {
  write_file(std::filesystem::path(folder) / "result.txt", text);
  std::fputs(text.c_str(), stream);
  if (std::fflush(stream) != 0) __fpurge(stream);
}

int conclude(const TaughtRoom& lesson, const TextFile& configuration, const std::string& folder, std::FILE* stream,
             const std::string& pi = {}) {
  const std::string made = write_taught_room(lesson, configuration, folder);
  const Setup setup = load_setup(made);
  Findings findings = check_setup(setup);
  findings.warnings.insert(findings.warnings.begin(), lesson.warnings.begin(), lesson.warnings.end());
  if (setup.config.tello.host.empty()) findings.warnings.push_back(made + ": set tello.host before it can fly.");
  std::string text = "Learnt\n" + lesson.report + "\nChecked\n" + findings.summary + "\n";
  for (const std::string& warning : findings.warnings) text += "warning: " + warning + "\n";
  tell(folder, text + findings.verdict() + " " + how_to_use(lesson, configuration.name, made, pi), stream);
  return kDone;
}

std::string new_walk_path(const std::string& folder) {
  for (int number = 1;; ++number) {
    const std::filesystem::path path =
        std::filesystem::path(folder) / (number == 1 ? "walk.ulg" : fmt::format("walk-{}.ulg", number));
    if (std::error_code error; !std::filesystem::exists(path, error)) return path;
  }
}

int leave_to_a_laptop(const std::string& path, const std::string& folder) {
  tell(folder,
       fmt::format("The walk is saved. A room with few markers or none is worked out on a laptop. There, run:\n\n"
                   "    scp {}:{} walk.ulg && tellonav teach --walk walk.ulg --out room\n",
                   shell_word(this_login()), shell_word(std::filesystem::absolute(path))),
       stdout);
  return kDone;
}

}  // namespace

int teach(const TeachArguments& arguments) {
  const Dictionary* dictionary = arguments.dictionary.empty() ? nullptr : &dictionary_named(arguments.dictionary);
  if (dictionary != nullptr && !arguments.marker_size_m)
    throw InputError("--dictionary: give --marker-size too, the side of the markers' black squares in metres.");
  const std::string path = arguments.walk.empty() ? new_walk_path(arguments.out) : arguments.walk;
  if (arguments.walk.empty()) {
    const TextFile given = read_text_file(arguments.config);
    parse_config(given, FileNeed::optional);
    prepare_room_folder(arguments.out);
    if (record_walk(given, arguments.marker_size_m.value_or(0.0), dictionary, path) && !maps_markerless_rooms())
      return leave_to_a_laptop(path, arguments.out);
  }
  Recording walk = read_log(path, read_recording);
  if (!walk.is_walk) throw InputError(path + ": this is not a walk. Give a flight's log to `tellonav refine`.");
  prepare_room_folder(arguments.out);
  if (is_markerless(walk) && !maps_markerless_rooms()) return leave_to_a_laptop(path, arguments.out);
  // A walk from another computer is for that one's configuration.
  const std::string pi = maps_markerless_rooms() ? walk.recorded_on : "";
  std::error_code ignored;
  const bool brings_its_own =
      arguments.config == kDefaultConfigPath && (!pi.empty() || !std::filesystem::exists(arguments.config, ignored));
  const TextFile configuration =
      brings_its_own ? TextFile{walk.configuration_path, walk.configuration} : read_text_file(arguments.config);
  const Config config = parse_config(configuration, FileNeed::optional);
  walk.marker_size_m = arguments.marker_size_m.value_or(walk.marker_size_m);
  std::signal(SIGINT, SIG_DFL);
  std::signal(SIGTERM, SIG_DFL);
  std::fprintf(stderr, "The walk is in %s. Working it out, which may take a minute.\n", path.c_str());
  std::optional<TaughtRoom> lesson;
  try {
    lesson = tellonav::teach(std::move(walk), config);
  } catch (const std::runtime_error& error) {
    tell(arguments.out,
         fmt::format("Nothing was learnt: {}\nThe walk is kept as {}; `tellonav teach --walk` takes it.\n",
                     error.what(), path),
         stderr);
    return kFailed;
  }
  return conclude(*lesson, configuration, arguments.out, arguments.quiet ? stderr : stdout, pi);
}

int refine(const RefineArguments& arguments) {
  const Setup setup = load_setup(arguments.config);
  std::vector<LoggedFlight> flights;
  flights.reserve(arguments.logs.size());
  for (const std::string& path : arguments.logs)
    flights.push_back({path, read_log(path, read_recording), replay_file(path)});
  prepare_room_folder(arguments.out);
  return conclude(tellonav::refine(setup, std::move(flights)), read_text_file(arguments.config), arguments.out, stdout);
}

}  // namespace tellonav::cli
