#include "cli/commands.h"
#include "cli/output.h"
#include "config/log_file.h"
#include "geometry/angles.h"

namespace tellonav::cli {
namespace {

std::string to_csv(const Replay& flight) {
  const auto cell = [](double value) { return std::isfinite(value) ? fmt::format("{:.4f},", value) : ","; };
  std::string csv =
      "time_s,state,reason,waypoint,x,y,z,yaw_deg,vx,vy,vz,target_x,target_y,target_z,stick_forward,stick_left,stick_"
      "up,stick_turn_left\n";
  for (const records::Tick& tick : flight.ticks) {
    csv += cell(tick.time_s) + fmt::format("{},{},{},", name_of(tick.state), name_of(tick.reason),
                                           tick.waypoint > 0 ? std::to_string(tick.waypoint) : "");
    for (int i = 0; i < 3; ++i) csv += cell(tick.position[i]);
    csv += cell(degrees(wrap_angle(tick.position[kYaw])));
    for (const double value : tick.velocity) csv += cell(value);
    for (const double value : tick.target) csv += cell(value);
    csv += fmt::format("{},{},{},{}\n", tick.sticks.forward, tick.sticks.left, tick.sticks.up, tick.sticks.turn_left);
  }
  return csv;
}

std::string to_tum(const Replay& flight) {
  std::string trajectory;
  for (const records::FixIn& fix : flight.fixes) {
    if (fix.value.status == FixStatus::ok) trajectory += tum_line(fix.value.exposed_at_s, fix.value.world_T_camera);
  }
  return trajectory;
}

}  // namespace

int replay_log(const ReplayArguments& arguments) {
  check_output(arguments.tum, {arguments.log});
  check_output(arguments.csv, {arguments.log});
  const Replay flight = replay_file(arguments.log);
  if (!arguments.tum.empty()) write_file(arguments.tum, to_tum(flight));
  if (!arguments.csv.empty()) write_file(arguments.csv, to_csv(flight));

  State state = State::waiting;
  for (const records::Tick& tick : flight.ticks) {
    if (std::exchange(state, tick.state) != tick.state)
      fmt::print("{:8.2f} s  {:<11} {}\n", tick.time_s, name_of(state),
                 explain(tick.reason, state == State::landed ? tick.warnings : Conditions()));
  }
  if (flight.torn || state != State::landed)
    fmt::print("The log ends before the landing: the daemon or the power was cut off.\n");
  if (flight.is_older_version) {
    fmt::print(
        "This log is from an earlier version of the flight code, so its {} ticks are shown as they were logged, "
        "and are not replayed.\n",
        flight.ticks.size());
    return kDone;
  }
  if (flight.replayed_ticks < std::ssize(flight.ticks)) {
    fmt::print("The log has a gap where the disk was too slow. {} ticks after it cannot be replayed.\n",
               std::ssize(flight.ticks) - flight.replayed_ticks);
  }
  if (const auto& difference = flight.first_difference) {
    fmt::print("{} of {} ticks differ. The first, at {:.2f} s, logged {} and replays as {}.\n", flight.different_ticks,
               flight.replayed_ticks, difference->time_s, in_quotes(difference->logged),
               in_quotes(difference->replayed));
    fmt::print("It was flown by tellonav {}, and this is {}.\n", in_quotes(flight.written_by),
               in_quotes(TELLONAV_VERSION));
    return kFailed;
  }
  fmt::print("All {} commands of {} ticks were reproduced exactly.\n", flight.commands, flight.replayed_ticks);
  return kDone;
}

}  // namespace tellonav::cli
