#include "cli/commands.h"
#include "cli/output.h"
#include "config/log_file.h"
#include "geometry/angles.h"

namespace tellonav::cli {
namespace {

std::string csv_line(const records::Tick& tick) {
  const auto cell = [](double value) { return std::isfinite(value) ? fmt::format("{:.4f},", value) : ","; };
  std::string line = cell(tick.time_s) + fmt::format("{},{},{},", name_of(tick.state), name_of(tick.reason),
                                                     tick.waypoint > 0 ? std::to_string(tick.waypoint) : "");
  for (int i = 0; i < 3; ++i) line += cell(tick.position[i]);
  line += cell(degrees(wrap_angle(tick.position[kYaw])));
  for (const double value : tick.velocity) line += cell(value);
  for (const double value : tick.target) line += cell(value);
  return line +
         fmt::format("{},{},{},{}\n", tick.sticks.forward, tick.sticks.left, tick.sticks.up, tick.sticks.turn_left);
}

/// Prints each change of state, and writes the files that were asked for.
class ReplayPrinter final : public ReplayObserver {
 public:
  explicit ReplayPrinter(const ReplayArguments& arguments) {
    if (!arguments.tum.empty()) tum_.emplace(arguments.tum);
    if (arguments.csv.empty()) return;
    csv_.emplace(arguments.csv)
        .append(
            "time_s,state,reason,waypoint,x,y,z,yaw_deg,vx,vy,vz,target_x,target_y,target_z,"
            "stick_forward,stick_left,stick_up,stick_turn_left\n");
  }

  void on_tick(const records::Tick& tick, const Replay& /*so_far*/) override {
    if (csv_) csv_->append(csv_line(tick));
    reason_ = tick.reason;
    if (std::exchange(state_, tick.state) == tick.state) return;
    fmt::print("{:8.2f} s  {:<11} {}\n", tick.time_s, name_of(state_),
               explain(tick.reason, state_ == State::landed ? tick.warnings : Conditions()));
  }

  void on_fix(const records::FixIn& fix) override {
    if (tum_ && fix.value.status == FixStatus::ok)
      tum_->append(tum_line(fix.value.exposed_at_s, fix.value.world_T_camera));
  }

  void finish(const Replay& flight) {
    if (tum_) tum_->commit();
    if (csv_) csv_->commit();
    if (state_ != State::landed && reason_ == Reason::link_lost) {
      fmt::print("The link did not come back, so the landing was not seen.\n");
    } else if (flight.torn || state_ != State::landed) {
      fmt::print("{}\n", kLogEndsEarly);
    }
  }

 private:
  std::optional<OutputFile> tum_;
  std::optional<OutputFile> csv_;
  State state_ = State::waiting;
  Reason reason_ = Reason::none;
};

}  // namespace

int replay_log(const ReplayArguments& arguments) {
  check_output(arguments.tum, {arguments.log});
  check_output(arguments.csv, {arguments.log});
  ReplayPrinter printer(arguments);
  const Replay flight = replay_file(arguments.log, &printer);
  printer.finish(flight);
  if (flight.is_older_version) {
    fmt::print(
        "This log is from an earlier version of the flight code, so its {} ticks are shown as they were logged, "
        "and are not replayed.\n",
        flight.tick_count);
    return kDone;
  }
  if (flight.replayed_ticks < flight.tick_count) {
    fmt::print("The log has a gap where the disk was too slow. {} ticks after it cannot be replayed.\n",
               flight.tick_count - flight.replayed_ticks);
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
