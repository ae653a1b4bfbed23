// The commands that talk to the daemon.
#include <unistd.h>

#include <thread>

#include "cli/commands.h"
#include "cli/interrupt.h"
#include "cli/output.h"
#include "config/config_file.h"
#include "control/control_client.h"
#include "geometry/angles.h"

namespace tellonav::cli {
namespace {

using namespace std::chrono_literals;

std::string status_text(const std::string& socket, bool json) {
  const ControlAnswer answer = ask_daemon(socket, {"status"});
  return json ? answer.telemetry + "\n" : describe_status(answer);
}

/// It outlasts a restart of the daemon.
[[noreturn]] void watch(const std::string& socket, bool json) {
  const bool redraw = ::isatty(STDOUT_FILENO) != 0 && !json;
  for (std::string text = status_text(socket, json);; std::this_thread::sleep_for(250ms)) {
    fmt::print("{}{}{}", redraw ? "\x1b[H\x1b[J" : "", text, redraw || json ? "" : "\n");
    std::fflush(stdout);
    try {
      text = status_text(socket, json);
    } catch (const std::runtime_error& error) {
      text = json ? "" : std::string(error.what()) + "\n";
    }
  }
}

/// X Y Z, or the name of a place.
void read_target(const std::vector<std::string>& words, Task& task) {
  if (words.size() == 1) {
    task.place = words[0];
    if (!task.place.empty()) return;
  }
  for (std::size_t i = 0; i < 3; ++i) {
    const std::optional<double> number = words.size() == 3 ? parse_number(words[i]) : std::nullopt;
    if (!number) throw InputError("goto takes three numbers, X Y Z in metres, or the name of a place in the map.");
    task.value[static_cast<int>(i)] = *number;
  }
}

/// Of a route that only the daemon can find.
bool is_a_name(const std::string& route) {
  std::error_code error;
  return route.find('/') == std::string::npos && !route.empty() &&
         (!std::filesystem::exists(route, error) || std::filesystem::is_directory(route, error));
}

ControlRequest request_of(const ControlArguments& arguments) {
  ControlRequest request{.command = arguments.command, .task_id = arguments.task};
  if (const auto kind = task_kind_of(arguments.command)) {
    request.task = {.kind = *kind,
                    .queued = arguments.queue,
                    .in_body_frame = arguments.frame == "body",
                    .yaw_rad = arguments.yaw_deg ? std::optional(radians(*arguments.yaw_deg)) : std::nullopt,
                    .speed_m_s = arguments.speed_m_s,
                    .lands = !arguments.hover};
    if (kind == Task::Kind::go_to) read_target(arguments.target, *request.task);
    const auto* rule = std::find(Actions::kRules.begin(), Actions::kRules.end(), arguments.on_failure);
    request.task->actions = {kind == Task::Kind::photo && arguments.photo.empty() ? "photo" : arguments.photo,
                             arguments.scan || kind == Task::Kind::scan,
                             static_cast<Actions::OnFailure>(rule - Actions::kRules.begin())};
  }
  request.resumes = arguments.resumes;
  if (is_a_name(arguments.route)) {
    request.route = arguments.route;
  } else if (!arguments.route.empty()) {
    TextFile file = read_text_file(arguments.route);
    request.route_name = file.name;
    request.route_text = std::move(file.text);
    if (to_line(request).size() >= kMaxControlRequestBytes)
      throw InputError(file.name + ": this route is over 1 MB. Name it in the configuration, and reload.");
  }
  return request;
}

int report_result(const ControlAnswer::TaskInfo& task) {
  if (task.state == name_of(TaskState::done)) {
    fmt::print("{}: done{}\n", task.command, describe_brought(task));
    return kDone;
  }
  fmt::print(stderr, "{} did not finish: {}\n", task.command,
             task.has_result() ? task.message : "the wait was interrupted. The landing goes on.");
  return kFailed;
}

}  // namespace

int control(const ControlArguments& arguments) {
  std::error_code error;
  const bool no_file = arguments.config == kDefaultConfigPath && !std::filesystem::exists(arguments.config, error);
  const std::string socket = no_file ? Config().control_socket : parse_control_socket(read_text_file(arguments.config));
  if (arguments.watch) watch(socket, arguments.json);
  if (arguments.command == "status") {
    fmt::print("{}", status_text(socket, arguments.json));
    return kDone;
  }

  const bool is_short = arguments.command == "takeoff" || arguments.command == "photo" || arguments.command == "scan";
  const bool waits = arguments.wait || (is_short && !arguments.queue);
  const std::atomic<bool>* interrupted = waits ? &catch_interrupts() : nullptr;
  const ControlAnswer answer = ask_daemon(socket, request_of(arguments));
  if (!answer.ok) {
    fmt::print(stderr, "{}{}\n", answer.bad_input ? "" : "Refused: ", answer.message);
    if (answer.bad_input && arguments.command == "reload")
      fmt::print(stderr, "The route that was loaded before stays.\n");
    return answer.bad_input ? kBadInput : kFailed;
  }
  for (const auto& warning : answer.warnings) fmt::print(stderr, "warning: {}\n", warning.message);
  if (waits && !answer.task)
    throw std::runtime_error("tellonavd is older than this program. Restart it once it has landed.");
  if (waits) return report_result(wait_for_task(socket, answer.task->id, *interrupted));
  if (answer.task && answer.task->state == name_of(TaskState::queued)) {
    fmt::print("{}: queued as task {}\n", arguments.command, answer.task->id);
    return kDone;
  }
  const bool names_route = arguments.command == "start" || arguments.command == "reload";
  fmt::print("{}: accepted{}\n", arguments.command,
             names_route ? fmt::format(" ({}, {} waypoints)", answer.route, answer.waypoints) : "");
  return kDone;
}

}  // namespace tellonav::cli
