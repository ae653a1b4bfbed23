#include "flight_log/logged_core.h"

#include <limits>
#include <tuple>

#include "flight_log/ulog_encoder.h"

namespace tellonav {
namespace {

using namespace records;

using Records =
    std::tuple<Settings, TrajectoryHeader, RouteWaypoint, Launched, FixIn, StateIn, ReplyIn, RequestIn, Tick,
               DetectionIn, FollowIn, LandmarksIn, KeyframeIn, SearchesIn, KeepOut, FreeSpace, TaskEvent>;

template <typename Record, std::uint16_t Index = 0>
constexpr std::uint16_t id_of() {
  if constexpr (std::is_same_v<Record, std::tuple_element_t<Index, Records>>) {
    return Index;
  } else {
    return id_of<Record, Index + 1>();
  }
}

template <typename... Record>
void declare(UlogEncoder& encoder, const std::tuple<Record...>* /*types*/) {
  (encoder.define<Record>(), ...);
  (encoder.subscribe(id_of<Record>(), Record::kName), ...);
}

}  // namespace

Tick Tick::of(const FlightStatus& status, const Commands& commands) {
  const Axes none = Axes::Constant(std::numeric_limits<double>::quiet_NaN());
  Tick tick{.time_s = status.time_s,
            .state = status.state,
            .reason = status.reason,
            .waypoint = status.waypoint.value_or(-1) + 1,
            .position = status.estimate ? status.estimate->position : none,
            .velocity = (status.estimate ? status.estimate->velocity : none).head<3>(),
            .target = status.target.value_or(none.head<3>()),
            .sticks = status.sticks,
            .warnings = status.warnings,
            .path_error_m = status.path_error_m.value_or(none[0])};
  std::size_t size = 0;
  for (const Command& command : commands) {
    size += to_text(command).view().copy(tick.sent.data() + size, tick.sent.size() - 2 - size);
    tick.sent[size++] = ';';
  }
  return tick;
}

LoggedCore::LoggedCore(const FlightSettings& settings, Trajectory trajectory, Startup startup, LogSink* sink)
    : settings_(settings), core_(std::in_place, settings, std::move(trajectory), startup), sink_(sink) {
  pending_.reserve(65536);
}

void LoggedCore::attach(std::string name, std::string_view text) {
  std::erase_if(attachments_, [&](const auto& attachment) { return attachment.first == name; });
  attachments_.emplace_back(std::move(name), text.substr(0, kMaxInfoBytes));
}

template <typename Record>
void LoggedCore::write(double time_s, Record record) {
  if (logging_) UlogEncoder(pending_).data(id_of<Record>(), time_s, record);
}

void LoggedCore::flush() {
  const bool dropped = !sink_->append(pending_);
  pending_.clear();
  if (dropped) UlogEncoder(pending_).dropout(static_cast<std::uint16_t>(1000 * kTickS));
}

void LoggedCore::write_sample(double time_s, const Fix& fix) {
  if (const auto* landmarks = std::get_if<PointObservations>(&fix.sample)) {
    LandmarksIn record{fix.exposed_at_s, fix.width, fix.height, landmarks->count};
    for (int i = 0; i < record.count; ++i) {
      const PointObservation& seen = landmarks->items[i];
      record.items.col(i) << seen.position, seen.pixel, seen.scale;
    }
    write(time_s, record);
  } else if (const auto* batch = std::get_if<KeyframeFeatures>(&fix.sample)) {
    write(time_s, KeyframeIn{batch->frame, fix.width, fix.height,
                             KeyframeIn::Packed::of(std::span(batch->items).first(batch->count))});
  } else if (const auto* searches = std::get_if<PointSearches>(&fix.sample)) {
    SearchesIn record{fix.exposed_at_s};
    for (std::size_t i = 0; i < searches->size(); ++i) {
      record.points[i] = (*searches)[i].point;
      record.found[i] = static_cast<char>((*searches)[i].found);
    }
    write(time_s, record);
  }
}

void LoggedCore::on_fix(double now_s, const Fix& fix) {
  if (fix.is_valid()) last_good_fix_ = {now_s, fix};
  write(now_s, FixIn{now_s, fix});
  if (fix.problem != FixProblem::damaged_frame && !fix.repeated) {
    for (const Detection& seen : fix.found.all())
      write(now_s, DetectionIn::of(fix.exposed_at_s, fix.width, fix.height, seen));
    write_sample(now_s, fix);
  }
  core_->on_fix(now_s, fix);
}

void LoggedCore::on_state(double now_s, const DroneState& state) {
  write(now_s, StateIn{now_s, state});
  if (core_->on_state(now_s, state)) last_state_ = {now_s, state};
}

void LoggedCore::on_reply(double now_s, const Reply& reply) {
  ReplyIn record{now_s};
  reply.text.view().copy(record.text.data(), record.text.size());
  write(now_s, record);
  core_->on_reply(now_s, reply);
}

Reason LoggedCore::request(double now_s, Request request) {
  write(now_s, RequestIn{now_s, request});
  return core_->request(now_s, request);
}

void LoggedCore::note(const TaskNote& note) {
  TaskEvent record{.time_s = status().time_s, .id = note.id, .reason = note.reason, .goal = status().goal};
  note.label.copy(record.label.data(), record.label.size());
  note.state.copy(record.state.data(), record.state.size());
  if (status().estimate) record.position = status().estimate->position;
  write(record.time_s, record);
  if (!logging_ && note.state == "running") last_task_ = record;
  if (last_task_ && last_task_->id == note.id && note.state != "running") last_task_.reset();
}

void LoggedCore::write_trajectory(double time_s, const Trajectory& trajectory) {
  if (!logging_) return;
  write(time_s, TrajectoryHeader{{.speed_m_s = trajectory.speed_m_s,
                                  .tolerance_m = trajectory.tolerance_m,
                                  .fence = trajectory.fence,
                                  .laps = trajectory.laps,
                                  .first_step = trajectory.first_step,
                                  .unrolled_laps = trajectory.unrolled_laps,
                                  .return_to_start = trajectory.return_to_start,
                                  .blind_take_off = trajectory.blind_take_off,
                                  .lands = trajectory.lands,
                                  .ending = trajectory.ending,
                                  .yaw_is_unwrapped = trajectory.yaw_is_unwrapped,
                                  .yaw_rate_rad_s = trajectory.yaw_rate_rad_s}});
  for (const Waypoint& waypoint : trajectory.waypoints) write(time_s, RouteWaypoint{waypoint});
}

void LoggedCore::write_obstacles(double time_s, const Obstacles& obstacles) {
  for (const Eigen::AlignedBox3d& box : obstacles.keep_out()) write(time_s, KeepOut{box});
  FreeSpace piece;
  for (std::size_t at = 0; at < obstacles.octomap().size(); at += piece.bytes.size()) {
    piece.count = static_cast<int>(obstacles.octomap().copy(piece.bytes.data(), piece.bytes.size(), at));
    write(time_s, piece);
  }
}

void LoggedCore::follow(double now_s, const Trajectory& trajectory) {
  write_trajectory(now_s, trajectory);
  write(now_s, FollowIn{now_s});
  core_->follow(now_s, trajectory);
}

void LoggedCore::begin_flight(double now_s) {
  const Launch launch = core_->launch();
  Trajectory trajectory = core_->trajectory();
  logging_ = sink_ != nullptr;
  if (logging_) {
    sink_->begin_flight();
    pending_.clear();
    UlogEncoder encoder(pending_);
    encoder.header(now_s);
    encoder.info("sys_name", "tellonav");
    encoder.info("ver_sw", TELLONAV_VERSION);
    encoder.info("log_version", std::to_string(kLogVersion));
    if (const std::string date = sink_->date(); !date.empty()) encoder.info("date", date);
    for (const auto& [name, text] : attachments_) encoder.info(name, text);
    declare(encoder, static_cast<const Records*>(nullptr));
  }
  write(now_s, Settings{settings_});
  if (trajectory.obstacles) write_obstacles(now_s, *trajectory.obstacles);
  write_trajectory(now_s, trajectory);
  write(now_s, Launched{launch});
  if (last_task_) write(now_s, *last_task_);

  core_.emplace(settings_, std::move(trajectory));
  core_->relaunch(launch);
  // These keep the times at which they arrived, but are stamped with the log's own start.
  if (last_state_) {
    write(now_s, *last_state_);
    core_->on_state(last_state_->time_s, last_state_->value);
  }
  if (last_good_fix_) {
    write(now_s, *last_good_fix_);
    core_->on_fix(last_good_fix_->time_s, last_good_fix_->value);
  }
}

Commands LoggedCore::tick(double now_s) {
  const State before = status().state;
  Commands commands = core_->tick(now_s);
  if (is_on_ground(before) && !is_on_ground(status().state)) {
    begin_flight(now_s);
    commands = core_->tick(now_s);
  }
  if (!logging_) return commands;

  const FlightStatus& now = status();
  if (now.state != before) UlogEncoder(pending_).text(now_s, {name_of(now.state), ": ", explain(now.reason)});
  write(now_s, Tick::of(now, commands));
  flush();
  if (is_on_ground(now.state)) {
    sink_->end_flight();
    logging_ = false;
  }
  return commands;
}

}  // namespace tellonav
