#include <stdio_ext.h>

#include <csignal>

#include "cli/check.h"
#include "cli/commands.h"
#include "cli/log_input.h"
#include "cli/output.h"
#include "cli/walk.h"
#include "config/map_file.h"
#include "teach/lesson.h"

namespace tellonav::cli {
namespace {

/// One word for a shell, whatever is in it.
std::string shell_word(const std::string& text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '.' || c == '/' || c == '_' || c == '-';
  };
  if (std::all_of(text.begin(), text.end(), is_plain)) return text.starts_with('-') ? "./" + text : text;
  std::string quoted = text.starts_with('-') ? "'./" : "'";
  for (const char c : text) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + "'";
}

std::string how_to_use(const Lesson& lesson, const std::string& given, const std::filesystem::path& made) {
  if (std::error_code error; !std::filesystem::equivalent(given, kDefaultConfigPath, error))
    return fmt::format("To use it, which leaves the old files as they are:\n\n    tellonavd --config {}\n",
                       shell_word(made));
  std::string names = made.filename();
  for (const TextFile& file : lesson.files) names += "," + file.name;
  return fmt::format(
      "To use it, keeping the old files as NAME.~1~:\n\n"
      "    sudo cp --backup=numbered {}/{{{}}} /etc/tellonav/ && sudo systemctl restart tellonavd\n",
      shell_word(made.parent_path()), names);
}

/// To the terminal, if that is still there, and to the folder.
void tell(const std::string& folder, const std::string& text, std::FILE* stream) {
  write_file(std::filesystem::path(folder) / "result.txt", text);
  std::fputs(text.c_str(), stream);
  if (std::fflush(stream) != 0) __fpurge(stream);
}

int conclude(const Lesson& lesson, const TextFile& configuration, const std::string& folder, std::FILE* stream) {
  const std::string made = write_lesson(lesson, configuration, folder);
  const Setup setup = load_setup(made);
  Findings findings = check_setup(setup);
  findings.warnings.insert(findings.warnings.begin(), lesson.warnings.begin(), lesson.warnings.end());
  if (setup.config.tello.host.empty()) findings.warnings.push_back(made + ": set tello.host before it can fly.");
  std::string text = "Learnt\n" + lesson.report + "\nChecked\n" + findings.summary + "\n";
  for (const std::string& warning : findings.warnings) text += "warning: " + warning + "\n";
  tell(folder, text + findings.verdict() + " " + how_to_use(lesson, configuration.name, made), stream);
  return kDone;
}

std::string new_walk_path(const std::string& folder) {
  for (int number = 1;; ++number) {
    const std::filesystem::path path =
        std::filesystem::path(folder) / (number == 1 ? "walk.ulg" : fmt::format("walk-{}.ulg", number));
    if (std::error_code error; !std::filesystem::exists(path, error)) return path;
  }
}

}  // namespace

int teach(const TeachArguments& arguments) {
  const TextFile configuration = read_text_file(arguments.config);
  const Config config = parse_config(configuration, FileNeed::optional);
  const Dictionary* dictionary = arguments.dictionary.empty() ? nullptr : &dictionary_named(arguments.dictionary);
  if (arguments.walk.empty() && !arguments.marker_size_m)
    throw InputError("give --marker-size, the side of the markers' black squares in metres. Teaching needs markers.");
  prepare_lesson_folder(arguments.out);

  const std::string path = arguments.walk.empty() ? new_walk_path(arguments.out) : arguments.walk;
  Recording walk = arguments.walk.empty()
                       ? read_recording(record_walk(configuration, *arguments.marker_size_m, dictionary, path))
                       : read_log(path, read_recording);
  if (walk.marker_size_m <= 0.0)
    throw InputError(path + ": this is not a walk. Give a flight's log to `tellonav refine`.");
  walk.marker_size_m = arguments.marker_size_m.value_or(walk.marker_size_m);
  std::signal(SIGINT, SIG_DFL);
  std::signal(SIGTERM, SIG_DFL);
  std::fprintf(stderr, "The walk is in %s. Working it out; a Pi Zero may take a minute.\n", path.c_str());
  std::optional<Lesson> lesson;
  try {
    lesson = tellonav::teach(std::move(walk), config);
  } catch (const std::runtime_error& error) {
    tell(arguments.out,
         fmt::format("Nothing was learnt: {}\nThe walk is kept as {}; `tellonav teach --walk` takes it.\n",
                     error.what(), path),
         stderr);
    return kFailed;
  }
  return conclude(*lesson, configuration, arguments.out, arguments.quiet ? stderr : stdout);
}

int refine(const RefineArguments& arguments) {
  const Setup setup = load_setup(arguments.config);
  std::vector<LoggedFlight> flights;
  flights.reserve(arguments.logs.size());
  for (const std::string& path : arguments.logs)
    flights.push_back({path, read_log(path, read_recording), replay_file(path)});
  prepare_lesson_folder(arguments.out);
  return conclude(tellonav::refine(setup, std::move(flights)), read_text_file(arguments.config), arguments.out, stdout);
}

}  // namespace tellonav::cli
