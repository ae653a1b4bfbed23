#include "ground/narrator.h"

#include <fmt/core.h>

#include "flight/reasons.h"

namespace tellonav::ground {
namespace {

using Status = nlohmann::json;

// These are guesses.
constexpr double kLastingS = 0.5;     // On the ground, anything shorter is not an event.
constexpr double kAttendedToS = 3.0;  // Longer than the checks take to pass again after a landing.
constexpr double kFreshBatteryPercent = 10.0;

bool is_usual_ending(const std::string& reason) {
  return reason == "route_complete" || reason == "land_requested" || reason == "returned_home";
}

bool is_parked(const std::string& state) {
  return state == "waiting" || state == "checking" || state == "ready" || state == "landed";
}

std::string explained(const Status& status, const char* key) {
  const std::string name = status.value(key, "");
  return reason_named(name) != Reason::none ? std::string(explain(reason_named(name))) : name;
}

/// What the message adds to the reason.
std::string warnings_in(const Status& status) {
  const std::string message = status.value("message", "");
  const std::string_view reason = explain(reason_named(status.value("reason", "")));
  return message.starts_with(reason) ? message.substr(reason.size()) : " " + message;
}

/// Empty if there is none.
std::string goal_of(const Status& status) {
  if (!status.contains("goal_x")) return {};
  return fmt::format("{:.2f}, {:.2f}, {:.2f}", status.value("goal_x", 0.0), status.value("goal_y", 0.0),
                     status.value("goal_z", 0.0));
}

std::string distance_left(const Status& status) {
  if (!status.contains("goal_x") || !status.contains("x")) return {};
  const auto gap = [&](const std::string& axis) { return status.value("goal_" + axis, 0.0) - status.value(axis, 0.0); };
  return fmt::format(": {:.1f} m to go", std::hypot(gap("x"), gap("y"), gap("z")));
}

std::string lap_of(const Status& status) {
  return status.contains("laps")
             ? fmt::format(", lap {:.0f} of {:.0f}", status.value("lap", 0.0), status.value("laps", 0.0))
             : "";
}

/// Of a drone that is flying. Empty if the telemetry does not say.
std::string activity_of(const Status& status) {
  const std::string task = status.value("task", "");
  const std::string action = status.value("action", "");
  const bool is_there = status.value("at_waypoint", false);
  const std::string waypoint = fmt::format("waypoint {:.0f}", status.value("waypoint", 0.0));
  if (task == "home") return "Flying home" + distance_left(status) + ".";
  if (status.value("returning", false)) return "Returning to the start" + lap_of(status) + ".";
  if (action == "photo") return status.contains("waypoint") ? "Taking a photo at " + waypoint + "." : "Taking a photo.";
  if (status.contains("waypoint")) {
    return fmt::format("{} {}{}{}.", is_there ? "Hovering at" : "Flying to", waypoint,
                       action == "scan" ? " and scanning" : "", lap_of(status));
  }
  if (task == "start") return "Flying to the route" + distance_left(status) + ".";
  if (task == "velocity") return "Flying at the velocity that a program sets.";
  if (task == "land") return "Flying to clear floor, to land there.";
  if (task == "scan") return "Scanning.";
  if (!status.contains("goal_x")) return task.empty() ? "" : "Hovering.";
  if (task == "goto" && !is_there) return "Flying to " + goal_of(status) + distance_left(status) + ".";
  return "Hovering at " + goal_of(status) + ".";
}

std::string next_step_of(const Status& status) {
  if (!status.contains("landing_in")) return {};
  const std::string cause = status.value("lands_for", "");
  return fmt::format(
      " It lands in {:.0f} s unless {}.", std::ceil(status.value("landing_in", 0.0)),
      cause == "idle" ? "it gets a command" : (cause == "pilot_lost" ? "a pilot takes over" : "the pose comes back"));
}

}  // namespace

void Narrator::note_flight(const Status& status) {
  const std::string state = status.value("state", "");
  const std::string task = status.value("task", "");
  if (state != "landed") {
    has_forgotten_ = was_attended_to_ = false;
    landed_battery_percent_ = status.value("battery", 100.0);
  }
  if (state != "landed" || !status.contains("blocker")) unblocked_at_s_ = status["t"];
  was_attended_to_ = was_attended_to_ || status.value("t", 0.0) - unblocked_at_s_ > kAttendedToS ||
                     status.value("battery", 0.0) > landed_battery_percent_ + kFreshBatteryPercent;
  if (task == "takeoff" || task == "goto" || task == "velocity") is_live_ = true;
  if (task == "start" || status.contains("waypoint") || (is_parked(state) && state != "landed")) is_live_ = false;
}

void Narrator::word_banner(Status& status) const {
  const std::string state = status.value("state", "");
  const std::string reason = status.value("reason", "");
  std::string heading = state;
  std::string text = status.value("message", "");
  std::string tone =
      state == "ready" || state == "taking_off" || state == "flying" ? "good" : (state == "blind" ? "bad" : "warn");
  if (state == "landing" || state == "landed") tone = is_usual_ending(reason) ? "calm" : "bad";
  if (state == "teaching") {
    const std::string phase = status.value("phase", "walking");
    heading = phase == "walking" ? state : (phase == "processing" ? "working it out" : phase);
    tone = phase == "failed" ? "bad" : (phase == "done" ? "good" : "calm");
  } else if (state == "flying" && !activity_of(status).empty()) {
    text = activity_of(status) + warnings_in(status);
  } else if (state == "landed" && status.contains("blocker")) {
    text = (has_forgotten_ ? "" : text + " ") + "Not ready to fly again. " + explained(status, "blocker");
    if (has_forgotten_) tone = "warn";
  } else if (state == "landed" && (has_forgotten_ || was_attended_to_)) {
    std::tie(heading, tone, text) = std::tuple("ready", "good", explain(Reason::checks_passed));
  }
  if (status.contains("countdown"))
    text = fmt::format("Taking off by itself in {:.0f} s.", std::ceil(status.value("countdown", 0.0)));
  // A pilot may well leave it to hover. That is a warning only near the end.
  const bool lands_soon = status.value("landing_in", 1e9) < 10.0;
  const bool shows_warnings = status.contains("warnings") && heading == state;
  if ((tone == "good" || tone == "calm") && (shows_warnings || lands_soon)) tone = "warn";
  std::replace(heading.begin(), heading.end(), '_', ' ');
  status.update({{"heading", heading},
                 {"tone", tone},
                 {"activity", text + next_step_of(status)},
                 {"is_live", is_live_ && !has_forgotten_}});
}

void Narrator::note_state(const Status& status, std::vector<FlightEvent>& events) {
  const std::string state = status.value("state", "");
  const bool explains_blocker = state == "waiting" || state == "checking";
  const std::string key = state + " " + status.value(explains_blocker ? "blocker" : "phase", "");
  if (std::exchange(pending_, key) != key) pending_since_s_ = status["t"];
  const bool may_pass = is_parked(state) && state != "landed";
  if (key == noted_ || (may_pass && status.value("t", 0.0) - pending_since_s_ < kLastingS)) return;
  noted_ = key;
  events.push_back({pending_since_s_, state, status.value("message", "")});
}

std::vector<FlightEvent> Narrator::follow(Status& status) {
  note_flight(status);
  word_banner(status);
  std::vector<FlightEvent> events;
  note_state(status, events);
  const double time_s = status["t"];
  const auto is_new = [&](const char* key) {
    return status.contains(key) && status[key] != before_.value(key, Status());
  };
  const bool is_returning = status.value("returning", false);
  const bool is_goto = status.value("task", "") == "goto";
  if (is_returning && is_new("returning")) events.push_back({time_s, "route", "Returning to the start."});
  if (!is_returning && status.contains("waypoint") && (is_new("waypoint") || is_new("lap")))
    events.push_back(
        {time_s, "route", fmt::format("To waypoint {:.0f}{}.", status.value("waypoint", 0.0), lap_of(status))});
  if (is_goto && !goal_of(status).empty() && goal_of(status) != goal_of(before_))
    events.push_back({time_s, "goto", "To " + goal_of(status) + "."});
  if (before_.value("task", "") == "goto" && before_.value("task_id", 0.0) != status.value("task_id", 0.0) &&
      status.value("at_waypoint", false) && !goal_of(status).empty() && goal_of(status) == goal_of(before_))
    events.push_back({time_s, "goto", "Arrived at " + goal_of(status) + "."});
  if (is_new("drone_error")) events.push_back({time_s, "tello", "The Tello says: " + status.value("drone_error", "")});
  before_ = status;
  return events;
}

}  // namespace tellonav::ground
