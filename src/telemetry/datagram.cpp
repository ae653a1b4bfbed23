#include "telemetry/datagram.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <span>

#include "geometry/angles.h"
#include "mission/mission_status.h"
#include "telemetry/picture.h"

namespace tellonav {
namespace {

constexpr std::size_t kSceneOverheadBytes = 80;
constexpr int kTeachingCode = -1;

/// Writes JSON into a fixed buffer. A field that is unknown, or does not fit, is left out.
class JsonWriter {
 public:
  explicit JsonWriter(std::span<char> buffer) : buffer_(buffer) { put("{"); }

  void number(std::string_view key, double value, int decimals = 0) {
    constexpr std::array<double, 5> kScales{1, 10, 100, 1000, 10000};
    if (!(std::abs(value) < 1e14) || !begin(key, 24)) return;
    // Whole numbers are far cheaper to print than doubles.
    const auto scaled = static_cast<std::uint64_t>(std::abs(value) * kScales[decimals] + 0.5);
    std::array<char, 24> digits{'0', '0', '0', '0', '0'};
    char* first = digits.data() + 5;
    char* last = scaled <= UINT32_MAX ? std::to_chars(first, digits.end(), static_cast<std::uint32_t>(scaled)).ptr
                                      : std::to_chars(first, digits.end(), scaled).ptr;
    first = std::min(first, last - decimals - 1);
    if (value < 0.0 && scaled != 0) put("-");
    put({first, last - decimals});
    if (decimals == 0) return;
    put(".");
    put({last - decimals, last});
  }

  void flag(std::string_view key, bool value) {
    if (begin(key, 5)) put(value ? "true" : "false");
  }

  /// `value` must be printable ASCII. Text for the key that was written last joins it, after a space.
  void text(std::string_view key, std::string_view value) {
    const auto is_special = [](char c) { return c == '"' || c == '\\'; };
    const std::size_t size = value.size() + std::count_if(value.begin(), value.end(), is_special) + 2;
    if (value.empty() || !fits(key, size)) return;
    if (key == last_key_) {
      buffer_[size_ - 1] = ' ';
    } else if (begin(key, size)) {
      put("\"");
    }
    for (const char c : value) {
      if (is_special(c)) buffer_[size_++] = '\\';
      buffer_[size_++] = c;
    }
    put("\"");
  }

  template <typename Fill>
  void object(std::string_view key, Fill fill) {
    if (!begin(key, 2)) return;
    put("{");
    fill();
    put("}");
  }

  void vector(std::string_view key, const Eigen::Vector3d& v, int decimals) {
    object(key, [&] {
      number("x", v.x(), decimals);
      number("y", v.y(), decimals);
      number("z", v.z(), decimals);
    });
  }

  std::size_t room() const { return buffer_.size() - size_; }

  std::string_view finish() {
    put("}");
    return {buffer_.data(), size_};
  }

 private:
  bool fits(std::string_view key, std::size_t value_size) const {
    constexpr std::size_t kPunctuationAndClosingBraces = 8;
    return size_ + key.size() + value_size + kPunctuationAndClosingBraces <= buffer_.size();
  }
  bool begin(std::string_view key, std::size_t value_size) {
    if (!fits(key, value_size)) return false;
    last_key_ = key;
    put(buffer_[size_ - 1] == '{' ? "\"" : ",\"");
    put(key);
    put("\":");
    return true;
  }
  void put(std::string_view text) { size_ += text.copy(buffer_.data() + size_, text.size()); }

  std::span<char> buffer_;
  std::size_t size_ = 0;
  std::string_view last_key_;
};

void write_estimate(JsonWriter& json, const Estimate& estimate) {
  json.vector("position", estimate.position.head<3>(), 4);
  json.number("yaw_deg", degrees(wrap_angle(estimate.position[kYaw])), 1);
  json.vector("velocity", estimate.velocity.head<3>(), 3);
  json.number("position_sigma_m", estimate.position_sigma_m, 3);
  json.object("learnt", [&] {
    json.number("gain", estimate.gain.x(), 2);
    json.number("lag_s", estimate.lag_s.x(), 2);
    json.number("delay_s", estimate.delay_s.x(), 2);
    json.number("mount_yaw_deg", degrees(estimate.mount_yaw_rad), 1);
  });
}

void write_vision(JsonWriter& json, const FlightStatus& status, const Fix& fix) {
  json.number("frame", static_cast<double>(fix.frame));
  json.text("status", to_string(fix.status));
  json.number("fps", status.frame_rate, 1);
  json.number("latency_s", status.fix_latency_s, 3);
  json.number("markers", fix.markers);
  json.number("features", fix.features);
  if (fix.status == FixStatus::lost) return;
  json.vector("camera", fix.world_T_camera.translation(), 4);
  json.number("rejected_markers", fix.rejected_markers);
  json.number("rms_px", fix.rms_px, 2);
  json.flag("certified", fix.certified);
  std::array<char, 6 * std::tuple_size_v<decltype(fix.found.items)>> ids{};
  char* end = ids.data();
  for (int i = 0; i < std::min(fix.markers, fix.found.count); ++i) {
    if (i > 0) *end++ = ' ';
    end = std::to_chars(end, end + 5, fix.found.items[i].id).ptr;
  }
  json.text("marker_ids", {ids.data(), end});
}

void write_drone(JsonWriter& json, const FlightStatus& status) {
  if (!status.drone) return;
  json.number("battery_percent", status.drone->battery_percent);
  json.number("temperature_c", status.drone->temperature_c);
  json.number("link_age_s", status.link_age_s, 2);
  json.number("roll_deg", degrees(status.drone->roll_rad));
  json.number("pitch_deg", degrees(status.drone->pitch_rad));
  if (status.drone->clearance_m) json.number("range_m", *status.drone->clearance_m, 2);
  json.number("motor_time_s", status.drone->motor_time_s);
}

void write_mission(JsonWriter& json, const FlightStatus& status, const MissionStatus& mission) {
  if (is_on_ground(status.state)) json.text("last_ending", name_of(mission.last_ending));
  if (const auto in_s = status.blind_landing_in_s ? status.blind_landing_in_s : mission.landing_in_s) {
    json.number("landing_in_s", std::max(*in_s, 0.0), 1);
    json.text("lands_for", name_of(status.blind_landing_in_s ? Reason::blind_too_long : mission.lands_for));
  }
  if (!mission.task) return;
  json.object("task", [&] {
    json.number("id", mission.task->id);
    json.text("command", name_of(mission.task->kind));
    if (mission.queued > 0) json.number("queued", mission.queued);
    if (mission.laps > 1) {
      json.number("lap", mission.is_returning ? mission.laps : status.lap + 1);
      json.number("laps", mission.laps);
    }
    if (mission.is_returning) json.flag("returning", true);
    json.text("action", mission.action);
  });
}

void write_view(JsonWriter& json, const Fix& fix) {
  constexpr std::size_t kOverheadBytes = 16;
  std::array<char, 920> text{};
  if (json.room() > kOverheadBytes)
    json.text("view", describe_view(fix, std::span(text).first(std::min(text.size(), json.room() - kOverheadBytes))));
}

}  // namespace

std::string_view TelemetryFormatter::format_teaching(const FlightStatus& status, std::int64_t sequence,
                                                     const TeachingStatus& teaching) {
  constexpr std::array kPhases{"walking", "processing", "done", "failed"};
  JsonWriter json(buffer_);
  json.number("timestamp", status.time_s, 3);
  json.number("seq", static_cast<double>(sequence));
  json.number("run", run_);
  json.text("state", "teaching");
  json.number("state_code", kTeachingCode);
  json.text("message", teaching.message);
  json.object("teaching", [&] {
    json.text("phase", kPhases[static_cast<std::size_t>(teaching.phase)]);
    json.number("headings", teaching.headings);
    json.number("roll_share", teaching.roll_share, 2);
    json.number("pitch_share", teaching.pitch_share, 2);
  });
  write_drone(json, status);
  if (!status.fix) return json.finish();
  json.object("vision", [&] {
    json.number("fps", status.frame_rate, 1);
    json.number("markers", status.fix->markers);
  });
  write_view(json, *status.fix);
  return json.finish();
}

std::string_view TelemetryFormatter::format(const FlightStatus& status, std::int64_t sequence, const ScenePart& scene,
                                            const MissionStatus* mission) {
  JsonWriter json(buffer_);
  json.number("timestamp", status.time_s, 3);
  json.number("seq", static_cast<double>(sequence));
  if (run_ != 0) json.number("run", run_);
  json.text("state", name_of(status.state));
  json.number("state_code", static_cast<int>(status.state));
  json.text("reason", name_of(status.reason));
  json.text("blocker", name_of(status.blocker));
  json.text("message", explain(status.state < State::ready ? status.blocker : status.reason));
  Conditions warnings = status.warnings;
  if (mission != nullptr && mission->skipped_for != Reason::none) {
    warnings.set(Reason::action_skipped);
    warnings.set(Reason::disk_full, mission->skipped_for == Reason::disk_full);
  }
  warnings.set(Reason::log_failed, mission != nullptr && mission->log_has_failed);
  warnings.for_each([&](Reason warning) { json.text("message", explain(warning)); });
  warnings.for_each([&](Reason warning) { json.text("warnings", name_of(warning)); });
  if (status.auto_start_in_s) json.number("auto_start_in_s", *status.auto_start_in_s, 1);
  if (status.estimate) write_estimate(json, *status.estimate);
  if (mission != nullptr) write_mission(json, status, *mission);
  if (status.waypoint) json.number("waypoint", *status.waypoint + 1);
  if (status.goal) json.vector("goal", status.goal->head<3>(), 3);
  if (status.goal) json.number("goal_yaw_deg", degrees(wrap_angle((*status.goal)[kYaw])), 1);
  if (status.at_waypoint) json.flag("at_waypoint", true);
  if (status.target) json.vector("target", *status.target, 3);
  if (status.path_error_m) json.number("path_error_m", *status.path_error_m, 3);
  if (status.braking_for_fence) json.flag("braking_for_fence", true);
  json.object("sticks", [&] {
    json.number("forward", status.sticks.forward);
    json.number("left", status.sticks.left);
    json.number("up", status.sticks.up);
    json.number("turn_left", status.sticks.turn_left);
  });
  if (status.fix) json.object("vision", [&] { write_vision(json, status, *status.fix); });
  write_drone(json, status);
  if (status.sdk_version != 0) json.number("sdk_version", status.sdk_version);
  if (status.velocity_sign != 0) json.number("velocity_sign", status.velocity_sign);
  json.text("drone_error", status.drone_error.view());
  if (!scene.text.empty() && json.room() >= scene.text.size() + kSceneOverheadBytes) {
    json.object("scene", [&] {
      json.number("id", scene.id);
      json.number("part", scene.part);
      json.number("parts", scene.parts);
      json.text("text", scene.text);
    });
  }
  if (scene.text.empty() && status.fix) write_view(json, *status.fix);
  return json.finish();
}

}  // namespace tellonav
