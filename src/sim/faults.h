// Faults: things that go wrong at a chosen time of a simulated flight.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace tellonav::sim {

enum class FaultKind {
  dark,
  no_landmarks,
  camera_stall,
  camera_freeze,
  pose_jump,
  mirror_pose,
  moved_marker,
  wrong_mount,
  stuck,
  draught,
  battery_low,
  overheat,
  state_loss,
  link_loss,
  blackout,
  drone_reboot,
  packet_loss,
  late_ok,
  lost_ok,
  refuse_take_off,
  stray_errors,
  ignore_land,
  hover_floor,
  slow_take_off,
  reversed_velocities,
  hot,
  binary_packets,
  crash,
  lost_key_frame,
  sigterm,
  sigkill,
  hang,
  radio_delay,
  reply_delay,
};

/// The duration of a fault that never ends.
inline constexpr double kForever = 1e9;

struct FaultInfo {
  FaultKind kind;
  std::string_view name;
  double duration_s;  ///< The default, if the user gives none.
  std::string_view description;
};

/// In the order of FaultKind.
std::span<const FaultInfo> all_faults();

/// The faults that the random sweep draws from. This list is fixed, so that a seed always gives the same faults and the
/// sweep's figures can be compared between versions.
std::span<const FaultInfo> sweep_faults();

/// Whether the fault happens to the daemon's process, and not to the drone, the radio or the camera.
bool is_daemon_fault(FaultKind kind);

struct Fault {
  FaultKind kind;
  double at_s;
  double duration_s;
};

/// Reads NAME@SECONDS or NAME@SECONDS+DURATION. Throws std::invalid_argument with the remedy.
Fault parse_fault(const std::string& text);

class Faults {
 public:
  Faults() = default;
  explicit Faults(std::vector<Fault> faults) : faults_(std::move(faults)) {}

  bool active(FaultKind kind, double now_s) const;
  /// Whether such a fault starts after `before_s` and no later than `now_s`.
  bool begins(FaultKind kind, double before_s, double now_s) const;
  const std::vector<Fault>& list() const { return faults_; }

 private:
  std::vector<Fault> faults_;
};

}  // namespace tellonav::sim
