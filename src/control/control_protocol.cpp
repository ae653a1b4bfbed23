#include "control/control_protocol.h"

#include <fmt/core.h>

#include "config/json_values.h"
#include "config/node.h"
#include "config/route_file.h"
#include "geometry/angles.h"

namespace tellonav {
namespace {

constexpr int kMaxRequestValues = 500;
constexpr int kMaxAnswerValues = 20000;

/// Throws for anything much larger than a message, so that junk costs the control loop little.
Json parse(std::string_view line, int max_values) {
  int values = 0;
  return Json::parse(line, [&](int /*depth*/, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (++values > max_values) throw std::length_error("too many values");
    return true;
  });
}

std::optional<double> read_number(const Json& json, const char* key, double least, double most) {
  if (!json.contains(key) || json[key].is_null()) return std::nullopt;
  if (json[key].is_number() && json[key] >= least && json[key] <= most) return json[key].get<double>();
  throw InputError(fmt::format("{} must be a number from {:g} to {:g}.", key, least, most));
}

bool read_flag(const Json& json, const char* key, bool fallback) {
  if (!json.contains(key)) return fallback;
  if (!json[key].is_boolean()) throw InputError(fmt::format("{} must be true or false.", key));
  return json[key].get<bool>();
}

Eigen::Vector3d read_vector(const Json& json, const char* key) {
  const Json value = json.value(key, Json());
  const auto is_usable = [](const Json& v) { return v.is_number() && std::abs(v.get<double>()) < 1e7; };
  if (!value.is_array() || value.size() != 3 || !std::all_of(value.begin(), value.end(), is_usable))
    throw InputError(fmt::format("{} must be a list of three numbers.", key));
  return {value[0].get<double>(), value[1].get<double>(), value[2].get<double>()};
}

FlipDirection read_flip(const Json& json) {
  for (std::size_t i = 0; i < kFlipDirections.size(); ++i) {
    if (json.value("direction", Json()) == std::string(kFlipDirections[i])) return static_cast<FlipDirection>(i);
  }
  throw InputError("direction must be forward, left, back or right.");
}

/// Of goto and velocity.
void read_motion(const Json& json, Task& task) {
  const bool is_velocity = task.kind == Task::Kind::velocity;
  const Json frame = json.value("frame", Json("map"));
  if (frame != "map" && frame != "world" && frame != "body") throw InputError("frame must be map or body.");
  task.in_body_frame = frame == "body";
  if (const Json speed = json.value("speed", Json()); speed.is_number() && speed >= 10 && speed <= 100 * kMaxSpeedM_S)
    throw InputError("speed looks like centimetres a second. Give metres a second.");
  task.speed_m_s = read_number(json, "speed", 0.02, kMaxSpeedM_S);
  task.yaw_rad = read_number(json, is_velocity ? "yaw_rate_deg_s" : "yaw_deg", -360, 360);
  if (task.yaw_rad) task.yaw_rad = radians(*task.yaw_rad);
  if (!is_velocity && json.contains("look_at")) task.look_at = read_vector(json, "look_at");
  if (task.look_at && task.yaw_rad) throw InputError("give either yaw_deg or look_at.");
  if (!is_velocity && json.contains("place")) {
    if (json["place"].is_string()) task.place = json["place"].get<std::string>();
    if (task.place.empty() || json.contains("position") || task.in_body_frame)
      throw InputError("place must be a name from the map, with no position and no body frame.");
    return;
  }
  task.value = read_vector(json, is_velocity ? "velocity" : "position");
  if (is_velocity && task.value.norm() > kMaxSpeedM_S)
    throw InputError(fmt::format("velocity is in metres a second, and at most {:g}.", kMaxSpeedM_S));
}

/// Of goto, photo and scan.
Actions read_live_actions(const Json& json, Task::Kind kind) {
  const bool is_photo = kind == Task::Kind::photo;
  const char* key = is_photo ? "name" : "photo";
  Actions actions{.photo = json.value(key, is_photo ? "photo" : ""),
                  .scan = read_flag(json, "scan", kind == Task::Kind::scan)};
  if (json.contains(key) && !is_photo_name(actions.photo)) throw InputError(kPhotoNameRule);
  const auto* rule = std::find(Actions::kRules.begin(), Actions::kRules.end(), json.value("on_failure", "retry"));
  if (rule == Actions::kRules.end()) throw InputError("on_failure must be retry, skip or home.");
  actions.on_failure = static_cast<Actions::OnFailure>(rule - Actions::kRules.begin());
  return actions;
}

Task read_task(const Json& json, Task::Kind kind) {
  Task task{.kind = kind, .queued = read_flag(json, "queue", false)};
  if (kind == Task::Kind::go_to || kind == Task::Kind::velocity) read_motion(json, task);
  task.label = ShortText(json.value("label", ""));
  if (kind == Task::Kind::go_to || kind == Task::Kind::flip)
    task.tolerance_m = read_number(json, "tolerance", 0.02, 1.0);
  if (kind == Task::Kind::go_to || kind == Task::Kind::photo || kind == Task::Kind::scan)
    task.actions = read_live_actions(json, kind);
  if (kind == Task::Kind::flip) task.flip = read_flip(json);
  if (kind == Task::Kind::route) task.lands = read_flag(json, "land", true);
  if (kind == Task::Kind::land) task.only_own_flight = read_flag(json, "only_own_flight", false);
  return task;
}

std::vector<std::string_view> keys_of(std::string_view command) {
  if (command == "goto")
    return {"position", "place", "yaw_deg", "look_at", "speed", "tolerance", "frame", "photo", "scan", "on_failure"};
  if (command == "photo") return {"name", "on_failure"};
  if (command == "scan") return {"on_failure"};
  if (command == "flip") return {"direction", "tolerance"};
  if (command == "velocity") return {"velocity", "yaw_rate_deg_s", "frame"};
  if (command == "start") return {"route_text", "route_name", "route", "resume", "land"};
  if (command == "reload") return {"route_text", "route_name"};
  if (command == "land") return {"only_own_flight"};
  if (command == "wait" || command == "cancel") return {"task"};
  return {};
}

/// Earlier releases ignored such keys, so they are no error.
std::string describe_unknown_keys(const Json& json, const std::string& command) {
  constexpr std::size_t kMaxBytes = 400;
  std::vector<std::string_view> known = keys_of(command);
  if (task_kind_of(command)) known.insert(known.end(), {"queue", "label"});
  known.emplace_back("keep_open");
  std::string text;
  for (const auto& item : json.items()) {
    const std::string& key = item.key();
    if (key == "command" || text.size() > kMaxBytes || std::find(known.begin(), known.end(), key) != known.end())
      continue;
    text += fmt::format("{}The unknown key {} is ignored. {}", text.empty() ? "" : " ", in_quotes(key),
                        suggestion(key, known));
  }
  return text;
}

void write_task(const Task& task, Json& json) {
  const bool is_velocity = task.kind == Task::Kind::velocity;
  if (!task.place.empty()) {
    json["place"] = task.place;
  } else if (is_velocity || task.kind == Task::Kind::go_to) {
    json[is_velocity ? "velocity" : "position"] = {task.value.x(), task.value.y(), task.value.z()};
  }
  if (task.in_body_frame) json["frame"] = "body";
  if (task.yaw_rad) json[is_velocity ? "yaw_rate_deg_s" : "yaw_deg"] = degrees(*task.yaw_rad);
  if (task.speed_m_s) json["speed"] = *task.speed_m_s;
  if (!task.actions.photo.empty()) json[task.kind == Task::Kind::photo ? "name" : "photo"] = task.actions.photo;
  if (task.actions.scan && task.kind == Task::Kind::go_to) json["scan"] = true;
  if (task.actions.any()) json["on_failure"] = Actions::kRules.at(static_cast<std::size_t>(task.actions.on_failure));
  if (task.queued) json["queue"] = true;
  if (!task.lands) json["land"] = false;
}

}  // namespace

ControlAnswer::TaskInfo ControlAnswer::TaskInfo::of(const TaskStatus& status) {
  return {status.id, std::string(name_of(status.kind)), std::string(name_of(status.state)),
          std::string(name_of(status.reason)), std::string(explain(status.reason))};
}

std::optional<Task::Kind> task_kind_of(std::string_view command) {
  using enum Task::Kind;
  for (const Task::Kind kind : {take_off, go_to, velocity, route, land, home, flip, photo, scan}) {
    if (name_of(kind) == command) return kind;
  }
  return std::nullopt;
}

std::string to_line(const ControlRequest& request) {
  Json json{{"command", request.command}};
  if (request.route_text) json.update({{"route_name", request.route_name}, {"route_text", *request.route_text}});
  if (!request.route.empty()) json["route"] = request.route;
  if (request.resumes) json["resume"] = true;
  if (request.task) write_task(*request.task, json);
  if (request.task_id != 0) json["task"] = request.task_id;
  if (request.keep_open) json["keep_open"] = true;
  return to_text(json);
}

std::string to_line(const ControlAnswer& answer) {
  Json json{{"ok", answer.ok},
            {"bad_input", answer.bad_input},
            {"message", answer.message},
            {"route", answer.route},
            {"waypoints", answer.waypoints}};
  if (!answer.reason.empty()) json["reason"] = answer.reason;
  std::string all_warnings;
  for (const auto& [key, message] : answer.warnings) {
    all_warnings += (all_warnings.empty() ? "" : " ") + message;
    json["warnings"].push_back({{"key", key}, {"message", message}});
  }
  if (!all_warnings.empty()) json["warning"] = all_warnings;
  if (const auto& task = answer.task) {
    json["task"] = {{"id", task->id}, {"command", task->command}, {"state", task->state}};
    if (!task->reason.empty()) json["task"].update({{"reason", task->reason}, {"message", task->message}});
    if (!task->brought.empty()) json["task"].update(Json::parse(task->brought));
  }
  std::string line = to_text(json);
  if (!answer.map.empty()) line.insert(line.size() - 1, R"(,"map":)" + answer.map);
  return line.insert(line.size() - 1, R"(,"telemetry":)" + (answer.telemetry.empty() ? "{}" : answer.telemetry));
}

ControlRequest parse_control_request(std::string_view line) {
  try {
    const Json json = parse(line, kMaxRequestValues);
    ControlRequest request{json.at("command").get<std::string>(), json.value("route_name", "route")};
    if (json.contains("route_text")) request.route_text = json.at("route_text").get<std::string>();
    if (request.command == "start" && !request.route_text) {
      request.route = json.value("route", "");
      request.resumes = read_flag(json, "resume", false);
    }
    if (const auto kind = task_kind_of(request.command)) request.task = read_task(json, *kind);
    if (request.command == "wait" || request.command == "cancel")
      request.task_id = static_cast<TaskId>(read_number(json, "task", 1, 4e9).value_or(0));
    request.unknown_keys = describe_unknown_keys(json, request.command);
    request.keep_open = json.value("keep_open", false);
    return request;
  } catch (const InputError&) {
    throw;
  } catch (const std::exception&) {
    throw InputError(R"(the request is not understood. Send one line of JSON, such as {"command":"status"}.)");
  }
}

std::optional<ControlAnswer> parse_control_answer(std::string_view line) {
  try {
    const Json json = parse(line, kMaxAnswerValues);
    ControlAnswer answer{json.at("ok").get<bool>(),
                         json.at("bad_input").get<bool>(),
                         json.at("message").get<std::string>(),
                         json.at("route").get<std::string>(),
                         json.at("waypoints").get<int>(),
                         to_text(json.at("telemetry")),
                         json.value("reason", "")};
    for (const Json& warning : json.value("warnings", Json::array()))
      answer.warnings.push_back({warning.at("key").get<std::string>(), warning.at("message").get<std::string>()});
    if (const Json task = json.value("task", Json()); !task.is_null()) {
      answer.task = {task.at("id").get<TaskId>(), task.at("command").get<std::string>(),
                     task.at("state").get<std::string>(), task.value("reason", ""), task.value("message", "")};
      if (task.contains("photo") || task.contains("labels")) answer.task->brought = to_text(task);
    }
    return answer;
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

}  // namespace tellonav
