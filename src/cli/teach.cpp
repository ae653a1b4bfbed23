#include <stdio_ext.h>

#include <csignal>

#include "cli/check.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/walk.h"
#include "config/log_file.h"
#include "config/map_file.h"
#include "mapping/teach/room_folder.h"
#include "telemetry/teaching_sender.h"

namespace tellonav::cli {
namespace {

using Phase = TeachingStatus::Phase;

/// Writes the text to the folder's result.txt, and to the terminal if that is still connected.
void tell(const std::string& folder, const std::string& text, std::FILE* stream) {
  try {
    write_file(std::filesystem::path(folder) / "result.txt", text);
  } catch (const InputError& error) {
    std::fprintf(stderr, "warning: %s\n", error.what());
  }
  std::fputs(text.c_str(), stream);
  if (std::fflush(stream) != 0) __fpurge(stream);
}

/// The opening of a result.
std::string describe_ending(const std::string& cut_short) {
  if (cut_short.empty()) return "";
  return "The walk was cut short: " + cut_short + "\n";
}

std::string describe_kept_walk(const std::string& cut_short) {
  if (cut_short.empty()) return "";
  return describe_ending(cut_short) +
         "What was walked is kept, but the map and the route may be incomplete. To add the rest of the room, use "
         "`teach --extend`.\n\n";
}

int conclude(const TaughtRoom& room, const TextFile& configuration, const std::string& folder, std::FILE* stream,
             const std::string& pi = {}, const std::string& cut_short = {}) {
  const std::string made = write_taught_room(room, configuration, folder);
  const Setup setup = load_setup(made);
  Findings findings = check_setup(setup);
  findings.warnings.insert(findings.warnings.begin(), room.warnings.begin(), room.warnings.end());
  if (setup.config.tello.host.empty()) findings.warnings.push_back(made + ": set tello.host before it can fly.");
  std::string text = describe_kept_walk(cut_short) + "Learnt\n" + room.report + "\nChecked\n" + findings.summary + "\n";
  for (const std::string& warning : findings.warnings) text += "warning: " + warning + "\n";
  tell(folder, text + findings.verdict() + " " + how_to_use(room, configuration.name, made, pi), stream);
  return cut_short.empty() ? kDone : kFailed;
}

int leave_to_a_laptop(const std::string& path, const std::string& cut_short, const TeachArguments& arguments) {
  const char* more = arguments.takes_photos
                         ? "\nAdd --photos there too.\n"
                         : "\nTo extend the room, add --extend, and --config with a copy of the room's folder.\n";
  tell(arguments.out,
       describe_kept_walk(cut_short) +
           "The walk is saved, but is too long for this computer's memory. Walk for less time, and use --extend for "
           "the rest. " +
           how_to_finish_on_a_laptop(this_login(), path) + (arguments.extends || arguments.takes_photos ? more : ""),
       stdout);
  return kFailed;
}

}  // namespace

int teach(const TeachArguments& arguments) {
  const Dictionary* dictionary = arguments.dictionary.empty() ? nullptr : &dictionary_named(arguments.dictionary);
  if (dictionary != nullptr && !arguments.marker_size_m)
    throw InputError("--dictionary: give --marker-size too, the side of the markers' black squares in metres.");
  std::string path = arguments.walk.empty() ? new_walk_path(arguments.out) : arguments.walk;
  const std::optional<Setup> extended = arguments.extends ? std::optional(load_setup(arguments.config)) : std::nullopt;
  prepare_room_folder(arguments.out);
  std::string live_ending;
  std::optional<TeachingSender> telemetry;
  const auto say = [&](Phase phase, const std::string& message) {
    if (telemetry) telemetry->say(phase, message);
  };
  if (arguments.walk.empty()) {
    const TextFile given = read_text_file(arguments.config);
    const auto to = parse_config(given, FileNeed::optional).telemetry;
    if (to) telemetry.emplace(to->host, to->port, to->wants_pictures);
    const WalkEnding ending =
        record_walk(given, arguments.marker_size_m.value_or(0.0), dictionary, path, telemetry ? &*telemetry : nullptr);
    path = ending.log_path;
    live_ending = ending.cut_short;
    if (!live_ending.empty()) std::fputs(describe_ending(live_ending).c_str(), stderr);
    say(Phase::processing, "The walk is saved. Working out the room.");
  }
  if (!is_laptop_build() && !has_memory_for(path)) {
    say(Phase::failed, "The walk is saved, but is too long for this computer's memory. The terminal says what to do.");
    return leave_to_a_laptop(path, live_ending, arguments);
  }
  Recording walk = read_log(path, read_recording);
  if (!live_ending.empty()) walk.cut_short = live_ending;
  const bool file_is_broken = walk.file_is_broken;
  if (!walk.is_walk) throw InputError(path + ": this is not a walk. Give a flight's log to `tellonav refine`.");
  const std::string cut_short = walk.cut_short;
  const std::string pi = computer_for(walk);
  const TextFile configuration =
      extended ? read_text_file(arguments.config) : configuration_for(walk, arguments.config);
  const Config config = parse_config(configuration, FileNeed::optional);
  walk.marker_size_m = arguments.marker_size_m.value_or(walk.marker_size_m);
  std::signal(SIGINT, SIG_DFL);
  std::signal(SIGTERM, SIG_DFL);
  const bool is_slow = !is_laptop_build() && is_markerless(walk);
  fmt::print(stderr, "The walk is in {}. Processing it, which may take {}\n", path,
             is_slow ? "a Pi Zero five minutes for each minute of it. To be quicker, press Ctrl-C. " +
                           how_to_finish_on_a_laptop(this_login(), path)
                     : "a minute.");
  std::optional<TaughtRoom> room;
  try {
    room = extended ? extend_room(std::move(walk), *extended) : tellonav::teach(std::move(walk), config);
  } catch (const std::runtime_error& error) {
    say(Phase::failed, std::string("Nothing was learnt: ") + error.what());
    tell(arguments.out,
         fmt::format("{}Nothing was learnt: {}\nThe walk is kept as {}; `tellonav teach --walk` takes it.\n",
                     describe_ending(cut_short), file_is_broken ? "too little of it is left." : error.what(), path),
         stderr);
    return kFailed;
  }
  if (arguments.takes_photos) room->make_photo_stops();
  const int status = conclude(*room, configuration, arguments.out, arguments.quiet ? stderr : stdout, pi, cut_short);
  say(status == kDone ? Phase::done : Phase::failed,
      status == kDone ? "The room is learnt. The terminal says how to use it." : describe_ending(cut_short));
  return status;
}

int refine(const RefineArguments& arguments) {
  const Setup setup = load_setup(arguments.config);
  prepare_room_folder(arguments.out);
  std::vector<LoggedFlight> flights;
  flights.reserve(arguments.logs.size());
  for (const std::string& path : arguments.logs)
    flights.push_back({path, read_log(path, read_recording), replay_file(path)});
  return conclude(tellonav::refine(setup, std::move(flights)), read_text_file(arguments.config), arguments.out, stdout);
}

}  // namespace tellonav::cli
