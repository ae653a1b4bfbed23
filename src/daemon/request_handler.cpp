#include "daemon/request_handler.h"

#include <spdlog/spdlog.h>

#include "config/world_file.h"
#include "daemon/frame_server.h"
#include "daemon/map_description.h"
#include "daemon/recorder_thread.h"
#include "localize/visibility.h"
#include "mission/route_check.h"

namespace tellonav {
namespace {

constexpr std::size_t kMaxBytesOnTheLoop = 4096;  // Only a route is longer.
// A `wait` is answered this soon even with no result, so that each side learns when the other is gone.
constexpr double kMaxWaitS = 0.5;
// In a large map, predicting the view from a target takes milliseconds. It may use a twentieth of the loop's time.
constexpr double kRestPerVisibilityCheck = 20.0;

ControlAnswer answer_of(Reason refusal) {
  return {
      .ok = refusal == Reason::none, .message = std::string(explain(refusal)), .reason = std::string(name_of(refusal))};
}

std::optional<Eigen::AlignedBox3d> stated_fence(const Route& route) {
  return route.states_fence ? std::optional(route.fence) : std::nullopt;
}

bool looks_like_centimetres(const Task& task, const Eigen::AlignedBox3d& fence) {
  const Eigen::Vector3d metres = task.value / 100.0;
  return task.kind == Task::Kind::go_to && task.value.cwiseAbs().maxCoeff() >= 10.0 &&
         (task.in_body_frame ? metres.norm() < fence.diagonal().norm() : grown(fence, 0.5).contains(metres));
}

}  // namespace

RequestHandler::RequestHandler(Context context)
    : context_(std::move(context)),
      reader_(*context_.setup),
      configured_fence_(stated_fence(context_.setup->route)),
      floor_z_(context_.setup->route.floor_z()),
      visibility_(std::make_unique<Visibility>(context_.setup->map, context_.setup->camera_calibration())) {}

RequestHandler::~RequestHandler() = default;

void RequestHandler::warn_of_target(const Task& task, bool is_running, ControlAnswer& answer) {
  const std::optional<Axes> goal = is_running ? mission().status().goal : std::nullopt;
  if (!goal && (task.in_body_frame || !task.place.empty())) return;
  const Eigen::Vector3d target = goal ? Eigen::Vector3d(goal->head<3>()) : task.value;
  const std::string too_near = fence_warning(Airspace(mission().planner().live_fence()), floor_z_, target);
  if (!too_near.empty()) answer.warnings.push_back({"near_fence", "That target " + too_near});

  const double now_s = context_.now_s();
  if (!goal || now_s < next_visibility_check_s_) return;
  if (!expects_pose(*visibility_, context_.setup->config.flight, target, (*goal)[kYaw])) {
    answer.warnings.push_back({"weak_pose",
                               "From that target too few landmarks are in view for a valid pose. Turn towards them, or "
                               "it may have to land."});
  }
  next_visibility_check_s_ = now_s + kRestPerVisibilityCheck * (context_.now_s() - now_s);
}

ControlAnswer RequestHandler::submit(ControlServer::Client client, const ControlRequest& request,
                                     const std::shared_ptr<const Route>& route) {
  Task task = *request.task;
  task.owner = client;
  task.owner_stays = request.keep_open || client == pilot();
  task.route = route;
  const TaskStatus status = mission().submit(context_.now_s(), task);
  ControlAnswer answer = answer_of(status.state == TaskState::refused ? status.reason : Reason::none);
  answer.task = ControlAnswer::TaskInfo::of(status);
  if (status.reason == Reason::unknown_place)
    answer.message = describe_unknown_place(task.place, mission().planner().world());
  if (status.reason == Reason::target_outside_fence && looks_like_centimetres(task, mission().planner().live_fence()))
    answer.message += " Its numbers look like centimetres. Give metres.";
  if (answer.ok && task.kind == Task::Kind::go_to) warn_of_target(task, status.state == TaskState::running, answer);
  if (answer.ok && (task.kind == Task::Kind::land || task.kind == Task::Kind::home) && !task.queued) reader_.overtake();
  return answer;
}

ControlAnswer RequestHandler::carry_out(ControlServer::Client client, const ControlRequest& request,
                                        const std::shared_ptr<const Route>& route) {
  const double now_s = context_.now_s();
  const std::string& command = request.command;
  if (request.task) return submit(client, request, route);
  if (command == "status" || command == "subscribe") return answer_of(Reason::none);
  if (command == "map")
    return {.ok = true,
            .map = describe_for_clients(context_.setup->map, mission().planner().world(),
                                        mission().planner().live_fence(), floor_z_)};
  if (command == "hold") return answer_of(mission().request(now_s, Request::hold));
  if (command == "resume") return answer_of(mission().request(now_s, Request::resume));
  if (command == "stop-motors") {
    reader_.overtake();
    return answer_of(mission().request(now_s, Request::stop_motors));
  }
  if (command != "wait" && command != "cancel")
    throw InputError("this daemon has no command " + in_quotes(command) + ". Upgrade it.");

  if ((command == "wait" || request.task_id != 0) && !mission().tasks().find(request.task_id))
    throw InputError(
        fmt::format("there is no task {}. It may be from before a restart of tellonavd.", request.task_id));
  ControlAnswer answer =
      answer_of(command == "cancel" ? mission().cancel(now_s, client, request.task_id) : Reason::none);
  if (command == "cancel" && answer.ok && request.task_id == 0) reader_.overtake();
  if (const auto status = mission().tasks().find(request.task_id)) answer.task = describe(*status);
  return answer;
}

ControlAnswer::TaskInfo RequestHandler::describe(const TaskStatus& status) const {
  ControlAnswer::TaskInfo info = ControlAnswer::TaskInfo::of(status);
  if (status.state == TaskState::done && context_.recorder != nullptr)
    info.brought = context_.recorder->brought_by(status.id);
  return info;
}

Reason RequestHandler::reload(const RouteReader::Result& read) {
  const auto& map = read.new_map;
  if (!is_on_ground(mission().status().state)) return Reason::not_on_ground;
  Reason refusal = Reason::none;
  context_.run_slowly([&] {
    refusal =
        mission().configure(context_.now_s(), read.route, map ? &map->world : nullptr, map ? map->views : nullptr);
  });
  if (refusal != Reason::none) return refusal;
  configured_fence_ = stated_fence(*read.route);
  floor_z_ = read.route->floor_z();
  if (!map) return Reason::none;
  reader_.use(map);
  context_.scene->set(map->scene, *read.route);
  context_.attach("map", map->text);
  context_.attach("scene", map->scene);
  return Reason::none;
}

ControlAnswer RequestHandler::use_route(const RouteReader::Result& read) {
  const bool reloads = read.request.command == "reload";
  if (!read.error.empty() && (reloads || !read.leaves_room)) throw InputError(read.error);
  const bool has_nothing_to_resume = read.request.resumes && !read.route;
  if (read.leaves_room || has_nothing_to_resume || (read.is_overtaken && read.request.task)) {
    const Reason refusal = read.leaves_room ? Reason::target_outside_fence
                                            : (has_nothing_to_resume ? Reason::nothing_to_resume : Reason::cancelled);
    ControlAnswer answer = answer_of(refusal);
    answer.task =
        ControlAnswer::TaskInfo::of(mission().refuse({.kind = read.request.task->kind, .owner = read.client}, refusal));
    if (read.leaves_room) answer.message = read.error;
    return answer;
  }
  ControlAnswer answer = reloads ? answer_of(reload(read)) : carry_out(read.client, read.request, read.route);
  if (answer.reason == name_of(Reason::route_blocked)) {
    for (const std::string& leg : read.near_obstacles) answer.message += "\n" + leg;
  }
  if (!answer.ok || !read.route) return answer;
  if (!read.map_warning.empty()) answer.warnings.push_back({"map_changed", read.map_warning});
  for (const std::string& warning : read.warnings) answer.warnings.push_back({"near_fence", warning});
  for (const std::string& warning : read.near_obstacles) answer.warnings.push_back({"near_obstacle", warning});
  return answer;
}

ControlServer::Response RequestHandler::finish(ControlServer::Client client, const ControlRequest& request,
                                               ControlAnswer answer) {
  if (shown_route_ != mission().loaded_route()) show_loaded_route();
  if (!request.unknown_keys.empty()) answer.warnings.push_back({"unknown_key", request.unknown_keys});
  answer.route = shown_route_->name;
  answer.waypoints = route_waypoints_;
  answer.telemetry = context_.telemetry();
  for (const std::string_view logged : {"start", "takeoff", "home", "flip", "photo", "scan", "hold", "resume", "land",
                                        "cancel", "stop-motors", "reload"}) {
    if (request.command == logged) spdlog::info("{}: {}", logged, answer.ok ? "accepted" : answer.message);
  }
  return {to_line(answer), request.keep_open || client == pilot(), request.command == "subscribe"};
}

ControlServer::Response RequestHandler::serve_frames(ControlServer::Client client, const ControlRequest& request) {
  FrameServer* frames = context_.frames;
  if (frames == nullptr)
    return finish(client, request, {.message = "A fast simulation has no pictures.", .reason = "no_frames"});
  if (!frames->has_room())
    return finish(client, request,
                  {.message = "Too many programs are reading frames. Close one.", .reason = "queue_full"});
  if (client == pilot()) throw InputError("ask for frames on a connection of their own.");
  ControlServer::Response response = finish(client, request, answer_of(Reason::none));
  response.takes_over = [frames](int socket, std::string line) {
    frames->add(FileDescriptor(socket), std::move(line));
  };
  return response;
}

void RequestHandler::show_loaded_route() {
  shown_route_ = mission().loaded_route();
  route_waypoints_ = shown_route_->listed_count();
  context_.scene->set_route(*shown_route_);
}

std::optional<ControlServer::Response> RequestHandler::respond(ControlServer::Client client, std::string_view line) {
  mission().heard_from(context_.now_s(), client);
  ControlRequest request;
  try {
    if (line.size() <= kMaxBytesOnTheLoop) request = parse_control_request(line);
    if (line.size() > kMaxBytesOnTheLoop || request.command == "reload" ||
        (request.command == "start" && request.names_route())) {
      reader_.add(client, line, configured_fence_);
      return std::nullopt;
    }
    if (request.command == "camera") return serve_frames(client, request);
    ControlAnswer answer = carry_out(client, request);
    if (request.command != "wait" || answer.task->has_result()) return finish(client, request, std::move(answer));
    waiters_.push_back({client, std::move(request), context_.now_s() + kMaxWaitS});
    return std::nullopt;
  } catch (const InputError& error) {
    return finish(client, request, {.bad_input = true, .message = error.what()});
  }
}

void RequestHandler::answer_waiting(ControlServer& server) {
  const double now_s = context_.now_s();
  if (shown_route_ != mission().loaded_route()) show_loaded_route();
  if (reader_.is_reading_for(pilot())) mission().heard_from(now_s, pilot());  // It is waiting for us.
  if (const auto read = reader_.take()) {
    ControlAnswer answer;
    try {
      answer = use_route(*read);
    } catch (const InputError& error) {
      answer = {.bad_input = true, .message = error.what()};
    }
    server.answer(read->client, finish(read->client, read->request, std::move(answer)));
  }
  std::erase_if(waiters_, [&](const Waiter& waiter) {
    const std::optional<TaskStatus> status = mission().tasks().find(waiter.request.task_id);
    if (status && !status->has_result() && now_s < waiter.until_s) return false;
    ControlAnswer answer = answer_of(Reason::none);
    if (status) answer.task = describe(*status);
    server.answer(waiter.client, finish(waiter.client, waiter.request, std::move(answer)));
    return true;
  });
}

void RequestHandler::on_gone(ControlServer::Client client) {
  reader_.forget(client);
  std::erase_if(waiters_, [&](const Waiter& waiter) { return waiter.client == client; });
  mission().on_gone(context_.now_s(), client);
}

}  // namespace tellonav
