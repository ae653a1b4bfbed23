#include "sim/faults.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <stdexcept>

namespace tellonav::sim {
namespace {

using enum FaultKind;

constexpr FaultInfo kFaults[] = {
    {dark, "dark", kForever, "the lights go out"},
    {no_landmarks, "no-landmarks", kForever, "every marker is covered"},
    {camera_stall, "camera-stall", kForever, "no more frames come"},
    {camera_freeze, "camera-freeze", kForever, "the camera repeats its last frame"},
    {pose_jump, "pose-jump", kForever, "the room appears 0.8 m to one side"},
    {mirror_pose, "mirror-pose", kForever, "the view is turned 40 degrees about a point 2 m ahead"},
    {moved_marker, "moved-marker", kForever, "the marker nearest the middle of the view moves 0.25 m"},
    {wrong_mount, "wrong-mount", kForever, "the drone responds to its sticks as if the camera faced backwards"},
    {stuck, "stuck", kForever, "the drone is held where it is"},
    {draught, "draught", 2.0, "a draught of 0.3 m/s blows it away from the middle of the room"},
    {battery_low, "battery-low", kForever, "the battery drops to 18 %"},
    {overheat, "overheat", kForever, "the board reaches 93 degrees, and goes on heating"},
    {state_loss, "state-loss", kForever, "the state stream stops"},
    {link_loss, "link-loss", kForever, "nothing more is received from the drone"},
    {blackout, "blackout", 1.5, "nothing passes in either direction"},
    {drone_reboot, "drone-reboot", 4.0, "the drone falls, restarts, and needs a new handshake"},
    {packet_loss, "packet-loss", kForever, "20 % of datagrams are lost, and others reordered or duplicated"},
    {late_ok, "late-ok", kForever, "the ok for take-off comes 12 s late"},
    {lost_ok, "lost-ok", kForever, "the ok for take-off never comes"},
    {refuse_take_off, "refuse-takeoff", kForever, "takeoff is answered with an error, chosen by the seed"},
    {stray_errors, "stray-errors", kForever, "in flight, each known error string arrives without a command"},
    {ignore_land, "ignore-land", 3.0, "land is ignored"},
    {hover_floor, "hover-floor", kForever, "the sticks cannot take it below 0.3 m"},
    {slow_take_off, "slow-takeoff", kForever, "a take-off lasts 5.9 to 8.9 s, and the sticks do nothing until its ok"},
    {reversed_velocities, "reversed-velocities", kForever, "vgx, vgy and vgz have the opposite sign"},
    {hot, "hot", kForever, "the board has warmed to between 86 and 92 degrees"},
    {binary_packets, "binary-packets", kForever, "the app's binary packets keep arriving among the replies"},
    {crash, "crash", 0.1, "it hits something, stops its motors and falls on its back"},
    {lost_key_frame, "lost-key-frame", 1.0, "the key frames of the Tello's video are all lost"},
    {sigterm, "sigterm", kForever, "the daemon is told to stop"},
    {sigkill, "sigkill", 0.3, "the daemon dies, and systemd starts another"},
    {hang, "hang", 1.3, "the daemon hangs until the watchdog replaces it"},
    {radio_delay, "radio-delay", kForever, "commands, replies and state packets come up to 1 s late, and out of order"},
    {reply_delay, "reply-delay", kForever, "only the replies come up to 1 s late, and out of order"},
};

std::optional<double> to_seconds(std::string_view text) {
  double value = 0.0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  return error == std::errc() && end == text.end() && std::isfinite(value) && value >= 0.0 ? std::optional(value)
                                                                                           : std::nullopt;
}

}  // namespace

std::span<const FaultInfo> all_faults() { return kFaults; }

std::span<const FaultInfo> sweep_faults() { return all_faults().first(static_cast<std::size_t>(hang) + 1); }

bool is_daemon_fault(FaultKind kind) { return kind == sigterm || kind == sigkill || kind == hang; }

Fault parse_fault(const std::string& text) {
  const std::size_t at = text.find('@');
  std::string name = text.substr(0, at);
  std::replace(name.begin(), name.end(), '_', '-');
  const auto* info =
      std::find_if(std::begin(kFaults), std::end(kFaults), [&](const FaultInfo& f) { return f.name == name; });
  if (info == std::end(kFaults)) {
    std::string names;
    for (const FaultInfo& fault : kFaults) names.append(names.empty() ? "" : ", ").append(fault.name);
    throw std::invalid_argument("there is no fault '" + name + "'. Use one of: " + names + ".");
  }
  const std::string_view times = at == std::string::npos ? std::string_view() : std::string_view(text).substr(at + 1);
  const std::size_t plus = times.find('+');
  const auto start_s = to_seconds(times.substr(0, plus));
  const auto duration_s = plus == std::string_view::npos ? info->duration_s : to_seconds(times.substr(plus + 1));
  if (!start_s || !duration_s) {
    throw std::invalid_argument("fault '" + text + "' needs a time. Write " + name + "@12 to start it at 12 s, or " +
                                name + "@12+2 to end it 2 s later.");
  }
  return {info->kind, *start_s, *duration_s};
}

bool Faults::active(FaultKind kind, double now_s) const {
  return std::any_of(faults_.begin(), faults_.end(), [&](const Fault& fault) {
    return fault.kind == kind && now_s >= fault.at_s && now_s < fault.at_s + fault.duration_s;
  });
}

bool Faults::begins(FaultKind kind, double before_s, double now_s) const {
  return std::any_of(faults_.begin(), faults_.end(), [&](const Fault& fault) {
    return fault.kind == kind && fault.at_s > before_s && fault.at_s <= now_s;
  });
}

}  // namespace tellonav::sim
