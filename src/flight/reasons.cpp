#include "flight/reasons.h"

#include <array>

namespace tellonav {
namespace {

struct Entry {
  Reason reason;
  std::string_view name;
  std::string_view text;
};

using enum Reason;

constexpr std::array<Entry, kReasonCount> kEntries{{
    {none, "", ""},
    {no_reply, "no_reply",
     "The Tello does not answer. Switch it on and join its Wi-Fi; if another program has used it, restart it."},
    {not_activated, "not_activated", "The Tello is not activated. Connect to it once with the Tello app."},
    {no_state_stream, "no_state_stream",
     "The Tello sends no state. Check that no firewall drops tello.state_port. It must be 8890 unless the Tello has "
     "SDK 3.0."},
    {battery_too_low, "battery_too_low", "The battery is too low to take off. Fit a charged one."},
    {too_hot, "too_hot", "The Tello is too hot to take off. Switch it off and let it cool."},
    {no_frames, "no_frames",
     "No frames arrive. A Tello with SDK 2.0 sends no video in station mode, so use its own Wi-Fi. Otherwise, tellonav "
     "doctor says what to check."},
    {wrong_calibration, "wrong_calibration",
     "The calibration does not match the camera's frames. Calibrate at the size and sensor mode that you fly with."},
    {slow_frames, "slow_frames", "The frame rate is too low. Stop other programs, or use smaller frames."},
    {no_pose, "no_pose",
     "No mapped landmark is in view. Point the camera at what is mapped, and check the light and the map."},
    {weak_pose, "weak_pose", "The pose is too uncertain. Put the drone where it sees more landmarks, or nearer ones."},
    {tilt_mismatch, "tilt_mismatch",
     "The camera and the Tello disagree about which way is up. Check camera.mount and the markers' rpy_deg."},
    {starts_outside_fence, "starts_outside_fence",
     "The drone is outside the route's fence, or the map's. Move it, or widen the fence."},
    {settling, "settling", "Waiting for a steady pose. Leave the drone still."},
    {connected, "connected", "The Tello answers."},
    {checks_passed, "checks_passed", "All checks pass."},
    {check_failed, "check_failed", "A check no longer passes."},
    {started, "started", "The flight was started."},
    {airborne, "airborne", "Take-off is complete."},
    {hold_requested, "hold_requested", "Holding on request. Use resume or land."},
    {resumed, "resumed", "Resumed on request."},
    {pose_regained, "pose_regained", "The pose is back."},
    {route_complete, "route_complete", "The route is complete."},
    {down, "down", "The drone is on the ground."},
    {land_requested, "land_requested", "Landing was requested."},
    {motors_stopped, "motors_stopped", "The motors were stopped on request."},
    {shutting_down, "shutting_down", "The daemon was told to stop."},
    {found_airborne, "found_airborne", "The drone was in the air with no flight under way, as after a restart."},
    {take_off_refused, "take_off_refused",
     "The Tello refused to take off. Check its battery and temperature, and calibrate its IMU in the Tello app."},
    {take_off_timed_out, "take_off_timed_out", "The take-off did not finish. Check the light and the propellers."},
    {link_lost, "link_lost",
     "The Tello's state stream stopped. Check its battery, and that Wi-Fi power saving is off."},
    {battery_low, "battery_low", "The battery ran low. Fit a charged one."},
    {overheated, "overheated", "The Tello overheated. Let it cool."},
    {pose_lost, "pose_lost",
     "The pose was lost. Check the light, the camera, and that landmarks are in view along the route."},
    {pose_rejected, "pose_rejected",
     "The pose jumped, or disagreed with the Tello's own sensors. Check that the markers are where the map says."},
    {camera_frozen, "camera_frozen", "The camera repeats one frame. Check its cable and power."},
    {blind_too_long, "blind_too_long", "The pose did not come back."},
    {outside_fence, "outside_fence", "The drone left the fence. Look for draughts, and keep the route further inside."},
    {off_course, "off_course",
     "The drone moved against its commands. Check camera.mount and the map, and look for draughts."},
    {no_progress, "no_progress",
     "The drone got no nearer to its waypoint. Look for an obstacle, or raise the route's tolerance."},
    {landed_itself, "landed_itself", "The Tello stopped its own motors. Check its battery and propellers."},
    {not_on_ground, "not_on_ground", "A flight is under way. Wait until it has ended, or land first."},
    {not_flying, "not_flying", "The drone is not flying."},
    {not_holding, "not_holding", "The drone is not holding."},
    {crashed, "crashed", "The drone crashed and is on its back, so its motors were cut. Check its propellers."},
    {upside_down, "upside_down", "The drone is not upright. Stand it on the floor."},
    {lens_wrong, "lens_wrong", "The lens does not fit its calibration. Run tellonav refine."},
    {map_wrong, "map_wrong", "Markers are not where the map says. Run tellonav refine."},
    {mount_wrong, "mount_wrong", "The camera's yaw is not what camera.mount says. Correct it."},
    {running_hot, "running_hot", "The Tello is hot. Flying cools it; waiting heats it."},
    {land_ignored, "land_ignored",
     "The Tello ignored land. It is brought down with the throttle instead, or by its own timer."},
    {too_dark, "too_dark", "There is too little light. Add some, or raise camera.exposure_s."},
    {idle, "idle", "No command came for limits.idle_s."},
    {pilot_lost, "pilot_lost", "The program that flew the drone has ended, or fallen silent."},
    {target_outside_fence, "target_outside_fence",
     "That target is outside the route's fence, or the map's. Choose one inside, or widen the fence."},
    {not_live, "not_live",
     "No live flight is under way. On the ground, use takeoff and wait until it hovers. During a route, use cancel."},
    {other_pilot, "other_pilot",
     "Another program is flying the drone. Only land, home, hold, resume and stop-motors work."},
    {replaced, "replaced", "Another command replaced it."},
    {cancelled, "cancelled", "It was cancelled on request."},
    {queue_full, "queue_full", "Too many tasks are queued. Wait until some have finished."},
    {unknown_place, "unknown_place",
     "The map has no place of that name. Add it under places, and run tellonav reload."},
    {landing_unconfirmed, "landing_unconfirmed",
     "The drone has not been seen to land. The daemon keeps trying. Go and look at the drone."},
    {pose_jumped, "pose_jumped",
     "The pose jumped while the drone stood still. Look for markers that were moved or share an id, then move the "
     "drone."},
    {slow_link, "slow_link",
     "The Tello's packets came over half a second late. Look for a weak signal, or a crowded Wi-Fi channel."},
    {camera_is_stabilised, "camera_is_stabilised",
     "In flight the picture does not follow the drone's roll. Set camera.stabilised to true."},
    {camera_is_rigid, "camera_is_rigid",
     "In flight the picture follows the drone's roll. Set camera.stabilised to false."},
    {dead_reckoning, "dead_reckoning",
     "No landmarks are in view, so it flies by the Tello's own velocity and heading."},
    {target_blocked, "target_blocked",
     "That target is in an obstacle or a keep-out box, or within limits.clearance of one. Choose one further away."},
    {target_unmapped, "target_unmapped",
     "That target is in space that the map does not know to be free, or within limits.clearance of it. Choose "
     "another, or map that part of the room with tellonav teach --extend."},
    {start_blocked, "start_blocked",
     "The start is in or under an obstacle, or in space that the map does not know to be free. Start where tellonav "
     "map show draws flyable space."},
    {no_path, "no_path",
     "No path inside the fence keeps limits.clearance from obstacles and from unknown space. See tellonav map show."},
    {route_blocked, "route_blocked",
     "A leg of the route passes through an obstacle or unknown space, or too near it. tellonav check names the leg."},
    {going_home, "going_home", "The drone is on its way home. To fly elsewhere, cancel that first."},
    {returned_home, "returned_home", "It went home on request."},
    {battery_return, "battery_return", "It went home because of its battery. Fit a charged one."},
    {flipping, "flipping", "The Tello is doing a flip. It is steered again once the pose is back."},
    {no_room_to_flip, "no_room_to_flip",
     "A flip needs 1.1 m ahead of it, 0.5 m on every other side and 0.6 m below. Fly to more open space."},
    {flip_refused, "flip_refused", "The Tello did not flip. It needs more than half of its battery for that."},
    {action_skipped, "action_skipped", "A photo or a scan was skipped."},
    {action_failed, "action_failed", "It went home because a photo or a scan failed. tellonav results says why."},
    {action_timed_out, "action_timed_out", "Taking or storing the pictures took too long. Check the disk."},
    {disk_full, "disk_full", "The pictures cannot be stored. Free some space in state_dir, or raise results.quota_mb."},
    {nothing_to_resume, "nothing_to_resume", "No round was left unfinished. tellonav flights lists the earlier ones."},
    {cut_off, "cut_off", "The daemon or the power was cut off before the landing."},
    {log_failed, "log_failed",
     "The flight log cannot be written. Free some space, or check state_dir and log.quota_mb."},
}};

constexpr bool entries_are_in_order() {
  for (std::size_t i = 0; i < kEntries.size(); ++i) {
    if (static_cast<std::size_t>(kEntries[i].reason) != i) return false;
  }
  return true;
}
static_assert(entries_are_in_order());

/// The warnings of a damaged log may hold any number.
const Entry& entry_of(Reason reason) {
  const auto index = static_cast<std::size_t>(reason);
  return kEntries[index < kEntries.size() ? index : 0];
}

}  // namespace

std::string_view name_of(State state) {
  constexpr std::array<std::string_view, kStateCount> kNames{"waiting", "checking", "ready",   "taking_off", "flying",
                                                             "holding", "blind",    "landing", "landed"};
  return kNames[static_cast<std::size_t>(state)];
}

std::string_view name_of(Reason reason) { return entry_of(reason).name; }

Reason reason_named(std::string_view key) {
  for (const Entry& entry : kEntries) {
    if (entry.name == key) return entry.reason;
  }
  return none;
}

std::string_view explain(Reason reason) { return entry_of(reason).text; }

std::string explain(Reason reason, const Conditions& warnings) {
  std::string text(explain(reason));
  warnings.for_each([&](Reason warning) { text.append(text.empty() ? "" : " ").append(explain(warning)); });
  return text;
}

}  // namespace tellonav
