// The commands that talk to the daemon.
#include <unistd.h>

#include <sstream>
#include <thread>

#include "cli/commands.h"
#include "cli/output.h"
#include "config/config_file.h"
#include "config/route_file.h"
#include "control/control_client.h"
#include "flight/reasons.h"
#include "geometry/angles.h"

namespace tellonav::cli {
namespace {

using namespace std::chrono_literals;

std::string_view explain_key(const std::string& key) {
  for (int i = 0; i < kReasonCount; ++i) {
    if (name_of(static_cast<Reason>(i)) == key) return explain(static_cast<Reason>(i));
  }
  return key;
}

std::string describe(const ControlAnswer& answer) {
  const Json t = Json::parse(answer.telemetry);
  std::string text;
  const auto row = [&](std::string_view label, const std::string& value) {
    text += fmt::format("{:<10}{}\n", label, value);
  };
  const auto number = [](const Json& object, const char* key) { return object.value(key, 0.0); };
  row("state", t.value("state", "") + (t.contains("reason") ? fmt::format(": {}", explain_key(t["reason"])) : ""));
  if (t.contains("blocker")) row("take-off", fmt::format("not yet: {}", explain_key(t["blocker"])));
  std::istringstream warnings(t.value("warnings", ""));
  for (std::string key; warnings >> key;) {
    const double yaw_deg = number(t.value("learnt", Json::object()), "mount_yaw_deg");
    const bool has_figure = key == name_of(Reason::mount_wrong) && yaw_deg != 0.0;
    row("warning", std::string(explain_key(key)) + (has_figure ? fmt::format(" Add {:.0f} degrees.", yaw_deg) : ""));
  }
  if (t.contains("auto_start_in_s"))
    row("take-off", fmt::format("by itself in {:.0f} s; `tellonav land` calls it off", number(t, "auto_start_in_s")));
  if (t.contains("drone_error")) row("Tello", "said " + in_quotes(t["drone_error"].get<std::string>()));
  const int waypoint = t.value("waypoint", 0);
  row("route", answer.route + (waypoint == 0 ? ""
                                             : (waypoint > answer.waypoints
                                                    ? ", on the way home"
                                                    : fmt::format(", waypoint {} of {}", waypoint, answer.waypoints))));
  if (const Json g = t.value("goal", Json::object()); !g.empty())
    row("goal", fmt::format("x {:.2f}  y {:.2f}  z {:.2f} m", number(g, "x"), number(g, "y"), number(g, "z")));
  const Json p = t.value("position", Json::object());
  row("position", p.empty() ? "unknown"
                            : fmt::format("x {:.2f}  y {:.2f}  z {:.2f} m, yaw {:.0f} degrees", number(p, "x"),
                                          number(p, "y"), number(p, "z"), number(t, "yaw_deg")));
  const Json v = t.value("vision", Json::object());
  row("camera",
      v.empty() ? "no frames"
                : fmt::format("{}, {:.0f} markers{}, {:.0f} frames/s, {:.0f} ms old", v.value("status", ""),
                              number(v, "markers"),
                              number(v, "features") > 0 ? fmt::format(", {:.0f} features", number(v, "features")) : "",
                              number(v, "fps"), 1000 * number(v, "latency_s")));
  row("drone", !t.contains("battery_percent")
                   ? "not heard"
                   : fmt::format("battery {:.0f} %, {:.0f} C, heard {:.1f} s ago", number(t, "battery_percent"),
                                 number(t, "temperature_c"), number(t, "link_age_s")));
  return text;
}

std::string status_text(const std::string& socket, bool json) {
  const ControlAnswer answer = ask_daemon(socket, {"status"});
  return json ? answer.telemetry + "\n" : describe(answer);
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

/// Until it hovers at the goal that it had when it accepted, or at any if it had none.
int await_arrival(const std::string& socket, const std::string& command, const Json& accepted) {
  for (;; std::this_thread::sleep_for(100ms)) {
    const Json t = Json::parse(ask_daemon(socket, {"status"}).telemetry);
    if (t["seq"] == accepted["seq"]) continue;
    const bool is_replaced = accepted.contains("goal") && t.value("goal", Json()) != accepted["goal"];
    const bool is_up = t["state_code"] >= State::taking_off && t["state_code"] <= State::blind;
    if (!is_up || is_replaced) {
      fmt::print(stderr, "{} did not finish: {}\n", command,
                 is_up ? "another command replaced it." : t.value("message", ""));
      return kFailed;
    }
    if (t.value("at_waypoint", false) ||
        (command == "takeoff" && t["state"] != "taking_off" && t["state"] != "blind" && t.contains("target"))) {
      fmt::print("{}: done\n", command);
      return kDone;
    }
  }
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

  ControlRequest request{arguments.command};
  if (!arguments.route.empty()) {
    TextFile file = read_text_file(arguments.route);
    parse_route(file);
    request.route_name = file.name;
    request.route_text = std::move(file.text);
    if (to_line(request).size() >= kMostControlRequestBytes)
      throw InputError(file.name + ": this route is over 1 MB. Name it in the configuration, and reload.");
  }
  if (arguments.command == "goto") {
    request.order = {Order::Kind::go_to, arguments.frame == "body", Eigen::Vector3d(arguments.position.data()),
                     arguments.yaw_deg ? std::optional(radians(*arguments.yaw_deg)) : std::nullopt,
                     arguments.speed_m_s};
  }
  const ControlAnswer answer = ask_daemon(socket, request);
  if (!answer.ok) {
    fmt::print(stderr, "{}{}\n", answer.bad_input ? "" : "Refused: ", answer.message);
    if (answer.bad_input && arguments.command == "reload")
      fmt::print(stderr, "The route that was loaded before stays.\n");
    return answer.bad_input ? kBadInput : kFailed;
  }
  if (!answer.warning.empty()) fmt::print(stderr, "warning: {}\n", answer.warning);
  if (arguments.wait || arguments.command == "takeoff")
    return await_arrival(socket, arguments.command, Json::parse(answer.telemetry));
  const bool names_route = arguments.command == "start" || arguments.command == "reload";
  fmt::print("{}: accepted{}\n", arguments.command,
             names_route ? fmt::format(" ({}, {} waypoints)", answer.route, answer.waypoints) : "");
  return kDone;
}

}  // namespace tellonav::cli
