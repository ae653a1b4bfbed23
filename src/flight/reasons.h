#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace tellonav {

/// The numbers are telemetry's state_code.
enum class State : std::uint8_t {
  waiting = 0,
  checking = 1,
  ready = 2,
  taking_off = 3,
  flying = 4,
  holding = 5,
  blind = 6,
  landing = 7,
  landed = 8,
};
inline constexpr int kStateCount = 9;

/// A condition that the supervisor acts on, or a reason why something is refused. Logs store the numbers: add at the
/// end only.
enum class Reason : std::uint8_t {
  none,
  // Before take-off.
  no_reply,
  not_activated,
  no_state_stream,
  battery_too_low,
  too_hot,
  no_frames,
  wrong_calibration,
  slow_frames,
  no_pose,
  weak_pose,
  tilt_mismatch,
  starts_outside_fence,
  settling,
  // The ordinary course of a flight.
  connected,
  checks_passed,
  check_failed,
  started,
  airborne,
  hold_requested,
  resumed,
  pose_regained,
  route_complete,
  down,
  // What cuts one short.
  land_requested,
  motors_stopped,
  shutting_down,
  found_airborne,
  take_off_refused,
  take_off_timed_out,
  link_lost,
  battery_low,
  overheated,
  pose_lost,
  pose_rejected,
  camera_frozen,
  blind_too_long,
  outside_fence,
  off_course,
  no_progress,
  landed_itself,
  // Requests that do not fit the state.
  not_on_ground,
  not_flying,
  not_holding,
  // On its back: in flight, and before it.
  crashed,
  upside_down,
  // Warnings, which change no state.
  lens_wrong,
  map_wrong,
  mount_wrong,
  running_hot,
  land_ignored,
  too_dark,
  // Live flight: what ends it, and what is refused.
  idle,
  pilot_lost,
  target_outside_fence,
  not_live,
  other_pilot,
  // Results of tasks.
  replaced,
  cancelled,
  queue_full,
  unknown_place,
  landing_unconfirmed,
  // A check before take-off, and a warning.
  pose_jumped,
  slow_link,
  // Warnings.
  camera_is_stabilised,
  camera_is_rigid,
  dead_reckoning,
  // What obstacles make impossible.
  target_blocked,
  target_unmapped,
  start_blocked,
  no_path,
  route_blocked,
  // Going home.
  going_home,
  returned_home,
  battery_return,
  // Flips.
  flipping,
  no_room_to_flip,
  flip_refused,
  // Photos, scans and rounds.
  action_skipped,
  action_failed,
  action_timed_out,
  disk_full,
  nothing_to_resume,
  cut_off,
  // A warning.
  log_failed,
};
inline constexpr int kReasonCount = static_cast<int>(Reason::log_failed) + 1;

/// A set of reasons, with room for every value that a Reason can have.
struct Conditions {
  void set(Reason reason, bool holds = true) {
    if (holds && reason != Reason::none) words[word_of(reason)] |= bit_of(reason);
  }
  void clear(Reason reason) { words[word_of(reason)] &= ~bit_of(reason); }
  bool has(Reason reason) const { return (words[word_of(reason)] & bit_of(reason)) != 0; }
  template <typename Visit>
  void for_each(Visit visit) const {
    for (std::size_t word = 0; word < words.size(); ++word) {
      for (std::uint64_t bits = words[word]; bits != 0; bits &= bits - 1)
        visit(static_cast<Reason>(64 * word + std::countr_zero(bits)));
    }
  }

  static std::size_t word_of(Reason reason) { return static_cast<std::size_t>(reason) / 64; }
  static std::uint64_t bit_of(Reason reason) { return std::uint64_t{1} << (static_cast<unsigned>(reason) % 64); }
  std::array<std::uint64_t, 4> words{};
};

constexpr bool is_on_ground(State state) { return state <= State::ready || state == State::landed; }

std::string_view name_of(State state);

/// A stable key, for programs.
std::string_view name_of(Reason reason);

/// Reason::none for an unknown key.
Reason reason_named(std::string_view key);

/// For people: what happened and, where something can be done, what to do.
std::string_view explain(Reason reason);
/// The same, followed by each warning.
std::string explain(Reason reason, const Conditions& warnings);

}  // namespace tellonav
