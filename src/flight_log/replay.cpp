#include "flight_log/replay.h"

#include <algorithm>

#include "flight_log/log_checks.h"
#include "world/octomap.h"

namespace tellonav {
namespace {

using namespace records;

constexpr std::size_t kMaxKeptTicks = 18000;
// Limits on memory, far above what a flight has.
constexpr std::size_t kMaxKeptPoses = 32768;
constexpr std::size_t kMaxKeptTasks = 16384;
constexpr std::size_t kMaxWaypoints = 10000;
constexpr std::size_t kMaxOctomapBytes = 16U << 20U;

class Replayer {
 public:
  Replayer(LogBytes log, ReplayObserver* observer) : reader_(std::move(log)), observer_(observer) {}

  Replay run() {
    // Growing by doubling would need three times the memory.
    result_.ticks.reserve(kMaxKeptTicks);
    result_.poses.reserve(kMaxKeptPoses);
    while (reader_.next()) {
      result_.is_older_version = checked_version(reader_) < kOldestReplayableVersion;
      if (reader_.as<Walk>()) throw LogError("this is a walk, not a flight. Give it to `tellonav teach --walk`.");
      if (reader_.has_gap()) core_.reset();
      if (!read_preamble()) read_event();
    }
    result_.torn = reader_.is_torn();
    result_.scene = reader_.info("scene");
    result_.date = reader_.info("date");
    result_.written_by = reader_.info("ver_sw");
    return std::move(result_);
  }

 private:
  template <typename Record>
  std::optional<Record> read() const {
    return read_checked<Record>(reader_);
  }

  bool read_preamble() {
    if (const auto settings = read<Settings>()) {
      result_.settings = settings->value;
    } else if (const auto box = read<KeepOut>()) {
      SanityCheck::require(keep_out_.size() < kMaxWaypoints);
      keep_out_.push_back(box->value);
    } else if (const auto piece = read<FreeSpace>()) {
      SanityCheck::require(piece->count >= 0 && piece->count <= std::ssize(piece->bytes) &&
                           octomap_.size() < kMaxOctomapBytes);
      octomap_.append(piece->bytes.data(), piece->count);
    } else if (const auto route = read<TrajectoryHeader>()) {
      take_obstacles();
      trajectory_ = route->value;
      trajectory_.obstacles = result_.route.obstacles;
    } else if (const auto waypoint = read<RouteWaypoint>()) {
      SanityCheck::require(trajectory_.waypoints.size() < kMaxWaypoints);
      trajectory_.waypoints.push_back(waypoint->value);
    } else if (const auto launch = read<Launched>()) {
      check_preamble(launch->value);
      take_trajectory();
      if (result_.is_older_version) return true;
      core_.emplace(result_.settings, trajectory_);
      core_->relaunch(launch->value);
    } else {
      return false;
    }
    return true;
  }

  void take_obstacles() {
    if (result_.route.obstacles || (keep_out_.empty() && octomap_.empty())) return;
    try {
      result_.route.obstacles = std::make_shared<Obstacles>(keep_out_, octomap_);
    } catch (const OctomapError&) {
      SanityCheck::require(false);
    }
  }

  void check_preamble(const Launch& launch) const {
    const auto& [horizontal, vertical, yaw] = result_.settings.dynamics;
    for (const AxisResponse& axis : {horizontal, vertical, yaw}) {
      SanityCheck::require(axis.gain > 1e-4 && axis.lag_s >= 0.01 && axis.delay_s >= 0.0 && axis.delay_s <= 2.0);
    }
    const int stick = result_.settings.limits.stick;
    SanityCheck::require(stick > 0 && stick <= 100);
    SanityCheck::require(launch.transition.to == State::taking_off || launch.transition.to == State::landing);
  }

  /// Checks the trajectory that has just been read, and adds it to the route that reports draw.
  void take_trajectory() {
    const Trajectory& t = trajectory_;
    SanityCheck::require(t.laps >= 1 && t.laps <= 10000 && t.unrolled_laps >= 1);
    SanityCheck::require(t.first_step >= 0 && t.first_step <= 1000000);
    if (has_route_) return;
    has_route_ = t.listed_count() > 0;
    if (has_route_) {
      static_cast<Trajectory&>(result_.route) = t;
      return;
    }
    result_.route.fence = t.fence;
    if (t.yaw_rate_rad_s || result_.route.waypoints.size() > kMaxWaypoints) return;
    for (const Waypoint& waypoint : t.waypoints)
      result_.route.waypoints.push_back({.position = waypoint.position, .listed = &waypoint == &t.waypoints.back()});
  }

  /// Inputs come within seconds of the tick before them.
  bool is_timely(double time_s) const {
    SanityCheck::require(result_.tick_count == 0 || std::abs(time_s - ticked_at_s_) < 600.0);
    return core_.has_value();
  }

  void read_event() {
    if (const auto fix = read<FixIn>()) {
      SanityCheck::require(fix->value.exposed_at_s <= fix->time_s + 1.0);
      const bool is_kept = result_.poses.size() < kMaxKeptPoses && result_.ticks.size() < kMaxKeptTicks;
      if (is_kept && fix->value.status == FixStatus::ok && !fix->value.repeated) result_.poses.emplace_back(fix->value);
      if (observer_ != nullptr) observer_->on_fix(*fix);
      if (is_timely(fix->time_s)) core_->on_fix(fix->time_s, fix->value);
    } else if (const auto state = read<StateIn>()) {
      if (observer_ != nullptr) observer_->on_state(state->value);
      if (is_timely(state->time_s)) core_->on_state(state->time_s, state->value);
    } else if (const auto reply = read<ReplyIn>()) {
      const auto parsed = parse_reply(text_of(reply->text));
      if (parsed && parsed->kind == Reply::Kind::error && observer_ != nullptr) observer_->on_error(parsed->text);
      if (parsed && is_timely(reply->time_s)) core_->on_reply(reply->time_s, *parsed);
    } else if (const auto request = read<RequestIn>()) {
      if (is_timely(request->time_s)) core_->request(request->time_s, request->value);
    } else if (const auto follow = read<FollowIn>()) {
      if (reader_.has_gap()) return;
      take_trajectory();
      if (is_timely(follow->time_s)) core_->follow(follow->time_s, trajectory_);
    } else if (const auto task = read<TaskEvent>()) {
      if (result_.tasks.size() < kMaxKeptTasks) result_.tasks.push_back(*task);
    } else if (const auto tick = reader_.as<Tick>()) {
      SanityCheck()("time_s", tick->time_s);
      if (is_timely(tick->time_s)) compare(*tick);
      ticked_at_s_ = tick->time_s;
      ++result_.tick_count;
      if (result_.ticks.size() < kMaxKeptTicks) result_.ticks.push_back(*tick);
      if (observer_ != nullptr) observer_->on_tick(*tick, result_);
    }
  }

  void compare(const Tick& logged) {
    const Commands commands = core_->tick(logged.time_s);
    const Tick replayed = Tick::of(core_->status(), commands);
    ++result_.replayed_ticks;
    result_.commands += static_cast<int>(std::count(logged.sent.begin(), logged.sent.end(), ';'));
    if (replayed.sent == logged.sent && replayed.state == logged.state) return;
    const auto describe = [](const Tick& tick) {
      return std::string(name_of(tick.state)).append(" ").append(text_of(tick.sent));
    };
    if (result_.different_ticks++ == 0)
      result_.first_difference = {logged.time_s, describe(logged), describe(replayed)};
  }

  UlogReader reader_;
  ReplayObserver* observer_;
  double ticked_at_s_ = 0.0;
  std::optional<FlightCore> core_;
  Trajectory trajectory_;
  std::vector<Eigen::AlignedBox3d> keep_out_;
  std::string octomap_;
  bool has_route_ = false;
  Replay result_;
};

}  // namespace

Replay replay(LogBytes log, ReplayObserver* observer) { return Replayer(std::move(log), observer).run(); }

}  // namespace tellonav
