#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "config/text_file.h"
#include "control/control_client.h"

namespace tellonav {
namespace {

std::string_view explain_key(const std::string& key) {
  const Reason reason = reason_named(key);
  return reason != Reason::none ? explain(reason) : key;
}

}  // namespace

std::string describe_status(const ControlAnswer& answer) {
  const nlohmann::json t = nlohmann::json::parse(answer.telemetry);
  std::string text;
  const auto row = [&](std::string_view label, const std::string& value) {
    text += fmt::format("{:<10}{}\n", label, value);
  };
  const auto number = [](const nlohmann::json& object, const char* key) { return object.value(key, 0.0); };
  row("state", t.value("state", "") + (t.contains("reason") ? fmt::format(": {}", explain_key(t["reason"])) : ""));
  if (t.contains("blocker")) row("take-off", fmt::format("not yet: {}", explain_key(t["blocker"])));
  if (t.contains("last_ending") && t["last_ending"] != t.value("reason", ""))
    row("before",
        fmt::format("the last flight ended with {}: {}", t.value("last_ending", ""), explain_key(t["last_ending"])));
  if (t.contains("landing_in_s"))
    row("landing", fmt::format("in {:.0f} s, for {}", number(t, "landing_in_s"), t.value("lands_for", "")));
  std::istringstream warnings(t.value("warnings", ""));
  for (std::string key; warnings >> key;) {
    const double yaw_deg = number(t.value("learnt", nlohmann::json::object()), "mount_yaw_deg");
    const bool has_figure = key == name_of(Reason::mount_wrong) && yaw_deg != 0.0;
    row("warning", std::string(explain_key(key)) + (has_figure ? fmt::format(" Add {:.0f} degrees.", yaw_deg) : ""));
  }
  if (t.contains("auto_start_in_s"))
    row("take-off", fmt::format("by itself in {:.0f} s; `tellonav land` calls it off", number(t, "auto_start_in_s")));
  if (t.contains("drone_error")) row("Tello", "said " + in_quotes(t["drone_error"].get<std::string>()));
  if (const nlohmann::json task = t.value("task", nlohmann::json::object()); !task.empty()) {
    row("task",
        fmt::format("{} ({}){}", task.value("id", 0), task.value("command", ""),
                    task.contains("queued") ? fmt::format(", and {} more queued", task.value("queued", 0)) : ""));
  }
  const int waypoint = t.value("waypoint", 0);
  row("route", answer.route + (waypoint == 0 ? ""
                                             : (waypoint > answer.waypoints
                                                    ? ", on the way home"
                                                    : fmt::format(", waypoint {} of {}", waypoint, answer.waypoints))));
  if (const nlohmann::json g = t.value("goal", nlohmann::json::object()); !g.empty())
    row("goal", fmt::format("x {:.2f}  y {:.2f}  z {:.2f} m", number(g, "x"), number(g, "y"), number(g, "z")));
  const nlohmann::json p = t.value("position", nlohmann::json::object());
  row("position", p.empty() ? "unknown"
                            : fmt::format("x {:.2f}  y {:.2f}  z {:.2f} m, yaw {:.0f} degrees", number(p, "x"),
                                          number(p, "y"), number(p, "z"), number(t, "yaw_deg")));
  const nlohmann::json v = t.value("vision", nlohmann::json::object());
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

std::string describe_brought(const ControlAnswer::TaskInfo& task) {
  if (task.brought.empty()) return {};
  const nlohmann::json brought = nlohmann::json::parse(task.brought);
  std::string text;
  if (brought.contains("photo")) text += "\nphoto  " + printable(brought["photo"].value("file", ""));
  for (const nlohmann::json& label : brought.value("labels", nlohmann::json::array())) {
    const auto [x, y, z] = label.at("position").get<std::array<double, 3>>();
    text += fmt::format("\nlabel  x {:.2f}  y {:.2f}  z {:.2f} m  {}", x, y, z, printable(label.value("text", "")));
  }
  return text + (brought.contains("labels") && brought["labels"].empty() ? "\nNo label is in view." : "");
}

}  // namespace tellonav
