#include "ground/room_editor.h"

#include <fmt/core.h>

#include "config/map_file.h"
#include "config/output_file.h"
#include "config/route_file.h"
#include "config/route_folder.h"
#include "geometry/angles.h"
#include "ground/draft.h"
#include "ground/scene_view.h"
#include "localize/visibility.h"
#include "mission/offline_plan.h"
#include "mission/route_check.h"
#include "rounds/scan_check.h"
#include "sim/lockstep.h"
#include "sim/results.h"
#include "telemetry/scene.h"
#include "world/plan_view.h"

namespace tellonav::ground {
namespace {

constexpr std::array<const char*, 3> kEditedMapKeys{"fence", "keep_out", "places"};
constexpr const char* kRouteDraft = "the route";
constexpr const char* kMapDraft = "the map";

Json points_json(const std::vector<Eigen::Vector3d>& points) {
  Json list = Json::array();
  for (const Eigen::Vector3d& point : points) list.push_back(position_json(point));
  return list;
}

/// A draft has no lines that the user could look at, so its line is turned into its waypoint.
Json finding_of(const InputError& error, const std::string& route_text) {
  const std::string message = error.what();
  const std::size_t start = message.find(": ");
  const bool is_route = message.starts_with(kRouteDraft);
  if (start == std::string::npos || (!is_route && !message.starts_with(kMapDraft)))
    return {{"level", "error"}, {"text", message}};
  Json finding{{"level", "error"}, {"text", message.substr(start + 2)}};
  const std::size_t list = ("\n" + route_text).find("\nwaypoints:\n");
  const long line = std::strtol(message.c_str() + message.find(':') + 1, nullptr, 10);
  if (is_route && list != std::string::npos)
    finding["waypoint"] = line - 2 - std::count(route_text.begin(), route_text.begin() + static_cast<long>(list), '\n');
  return finding;
}

bool is_new_route_name(std::string_view name) {
  return !name.empty() && name.size() <= 60 && name[0] != '-' &&
         std::all_of(name.begin(), name.end(),
                     [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '_'; });
}

/// Its text, or an empty one if there is no such file. It throws if that is not what the page was given.
TextFile unchanged_file(const std::filesystem::path& path, const std::string& revision) {
  std::error_code error;
  const bool exists = std::filesystem::exists(std::filesystem::symlink_status(path, error));
  if (exists && revision.empty())
    throw std::runtime_error(path.filename().string() + " exists already. Choose another name.");
  TextFile file = exists ? read_text_file(path) : TextFile{path};
  if ((exists ? revision_of(file.text) : "") != revision) {
    throw std::runtime_error(path.filename().string() +
                             " has been changed since you opened it, so nothing was saved. Open it again, or save a "
                             "route under another name.");
  }
  return file;
}

}  // namespace

const Setup& RoomEditor::current() {
  const TextFile text = read_text_file(config_path_);
  const Config config = parse_config(text);
  const std::string revision =
      revision_of(text.text + read_named_file(config, config.map).text + read_named_file(config, config.route).text);
  if (setup_ && revision == revision_) return *setup_;
  setup_.reset();
  views_.reset();
  revision_ = revision;
  return setup_.emplace(load_setup(config_path_));
}

Setup RoomEditor::drafted(const Json& request) {
  Setup setup = current();
  Json map = Json::object();
  for (const char* key : kEditedMapKeys) map[key] = request.at("map").value(key, Json());
  setup.world =
      parse_edited_world({kMapDraft, "version: 1\n" + plain_text_of(map)}, {kMapDraft, "version: 1\n"}, setup.world)
          .value();
  const bool is_configured = request.at("name") == std::filesystem::path(setup.config.route.path).stem().string();
  const auto fence = !is_configured && setup.route.states_fence ? std::optional(setup.route.fence) : std::nullopt;
  setup.route = parse_route({kRouteDraft, plain_text_of(request.at("route"))}, setup.world, fence);
  return setup;
}

Json RoomEditor::room() {
  const std::scoped_lock lock(mutex_);
  const Setup& setup = current();
  Json json{{"ok", true},
            {"configured", std::filesystem::path(setup.config.route.path).stem()},
            {"routes", Json::array()},
            {"places", Json::array()},
            {"volumes", Json::array()},
            {"height", setup.route.usual_height_m()}};
  for (const auto& entry : routes_of(setup.config)) json["routes"].push_back(entry.first);
  for (const auto& [name, place] : setup.world.places)
    json["places"].push_back({{"name", name}, {"position", position_json(place.position)}});
  if (!setup.world.obstacles) return json;
  for (const AreaVolume& volume : volumes_of(*setup.world.obstacles, setup.config.flight.limits.clearance_m))
    json["volumes"].push_back(
        {{"kind", volume.area}, {"min", position_json(volume.box.min())}, {"max", position_json(volume.box.max())}});
  return json;
}

Json RoomEditor::open(const Json& request) {
  const std::scoped_lock lock(mutex_);
  const Setup& setup = current();
  const TextFile route = read_text_file(route_named(setup.config, request.at("name")));
  const Node root = parse_yaml({setup.config.map.path, setup.map_text()});
  Json map = Json::object();
  for (const char* key : kEditedMapKeys) {
    if (const Node* node = root.find(key)) map[key] = draft_of(*node);
  }
  const std::string scene = describe_map(setup.map, setup.route, setup.config.flight.limits.clearance_m);
  return {{"ok", true},
          {"route", draft_of(parse_yaml(route))},
          {"route_revision", revision_of(route.text)},
          {"map", map},
          {"map_revision", revision_of(setup.map_text())},
          {"scene", Json(named_scene(fmt::format("[{},{}]", describe_route(setup.route), scene)))}};
}

Json RoomEditor::check(const Json& request) {
  const std::scoped_lock lock(mutex_);
  Json answer{{"ok", true}, {"findings", Json::array()}};
  try {
    const Setup setup = drafted(request);
    Visibility visibility(setup.map, setup.camera_calibration());
    const RouteCheck found = check_route(setup.route, setup.config.flight, visibility);
    if (setup.route.is_blocked)
      answer["findings"].push_back(
          {{"level", "error"}, {"text", "the route cannot be flown, because it comes too near to an obstacle."}});
    for (const RouteWarning& warning : found.warnings)
      answer["findings"].push_back(
          {{"level", "warning"}, {"text", warning.text}, {"places", points_json(warning.places)}});
    for (const RouteWarning& warning : place_warnings(setup.world, setup.config.flight.limits.clearance_m))
      answer["findings"].push_back(
          {{"level", "warning"}, {"text", warning.text}, {"places", points_json(warning.places)}});
    for (const std::string& scan : describe_scans(setup))
      answer["findings"].push_back({{"level", "note"}, {"text", "the scan " + scan + "."}});
    answer.update({{"length_m", found.length_m},
                   {"duration_s", found.duration_s},
                   {"scene", Json(named_scene(fmt::format("[{},[[],[]]]", describe_route(setup.route))))}});
  } catch (const InputError& error) {
    answer["findings"].push_back(finding_of(error, plain_text_of(request.at("route"))));
  }
  return answer;
}

Json RoomEditor::simulate(const Json& request) {
  constexpr std::size_t kMaxSamples = 2000;
  std::unique_lock lock(mutex_);
  const Setup setup = drafted(request);
  lock.unlock();
  const sim::Flight flight = sim::fly_lockstep(setup, {}, {.render = false});
  Json samples = Json::array();
  for (std::size_t i = 0; i < flight.truth.size(); i += 2 + flight.truth.size() / kMaxSamples) {
    const auto& [x, y, z] = position_json(flight.truth[i].position).get<std::array<double, 3>>();
    samples.push_back({{"t", std::round(100.0 * flight.truth[i].time_s) / 100.0},
                       {"x", x},
                       {"y", y},
                       {"z", z},
                       {"yaw", std::round(degrees(flight.truth[i].yaw_rad))}});
  }
  return {{"ok", true},
          {"completed", flight.completed()},
          {"samples", samples},
          {"message", fmt::format("{} It flew for {:.0f} s.", sim::describe_outcome(flight), flight.score.airborne_s)}};
}

Json RoomEditor::plan(const Json& request) {
  const std::scoped_lock lock(mutex_);
  const Setup& setup = current();
  if (!views_) views_ = setup.view_grid();
  World world = setup.world;
  world.fence = world.fence.value_or(setup.route.fence);
  const PlannedPath path = plan_path(world, vector_from(request.at("from")), vector_from(request.at("to")),
                                     setup.config.flight.limits.clearance_m, views_.get());
  if (path.refusal != Reason::none) throw std::runtime_error(std::string(explain(path.refusal)));
  return {{"ok", true}, {"path", points_json(path.corners)}, {"length_m", length_of(path.corners)}};
}

std::filesystem::path RoomEditor::path_of_route(const std::string& name) {
  const Config& config = current().config;
  const auto routes = routes_of(config);
  const auto known = routes.find(name);
  if (known == routes.end() && !is_new_route_name(name))
    throw InputError("a new route's name can have only letters, digits, - and _.");
  std::filesystem::path path = known != routes.end() ? known->second : route_folder_of(config) / (name + ".yaml");
  std::error_code error;
  // What is there under a new name is no route: it may be the map or the configuration.
  if (known == routes.end() && std::filesystem::exists(std::filesystem::symlink_status(path, error)))
    throw InputError(path.filename().string() + " exists, and is not a route. Choose another name.");
  if (!std::filesystem::equivalent(std::filesystem::weakly_canonical(std::filesystem::absolute(path)).parent_path(),
                                   route_folder_of(config), error))
    throw InputError(path.filename().string() +
                     " is a link to a file outside the routes' folder. Save it under another name.");
  return path;
}

Json RoomEditor::save(const Json& request, const std::optional<ControlAnswer>& daemon) {
  const std::scoped_lock lock(mutex_);
  const std::filesystem::path route_path = path_of_route(request.at("name"));
  const World world = drafted(request).world;
  const Config config = current().config;
  const std::string state = daemon ? Json::parse(daemon->telemetry).value("state", "") : "";
  const bool is_in_flight =
      daemon && state != "waiting" && state != "checking" && state != "ready" && state != "landed";

  std::vector<TextFile> changed;
  if (request.at("route_is_edited") == true) {
    if (is_in_flight && std::filesystem::path(daemon->route).stem() == route_path.stem())
      throw std::runtime_error(
          "this route is loaded, and the drone is in the air. Save it after the landing, or under another name.");
    TextFile file = unchanged_file(route_path, request.at("route_revision"));
    // A copy under a new name keeps the comments of the route that it was made from.
    if (file.text.empty() && request.contains("copy_of")) {
      const TextFile original = read_text_file(route_named(config, request["copy_of"]));
      if (revision_of(original.text) == request.value("copy_revision", "")) file.text = original.text;
    }
    changed.push_back({route_path, file.text.empty() ? plain_text_of(request.at("route"))
                                                     : edited_text_of(file, request.at("route"))});
  }
  if (request.at("map_is_edited") == true) {
    if (is_in_flight)
      throw std::runtime_error("the drone is in the air, so its map cannot be changed. Save after the landing.");
    changed.push_back({config.map.path, edited_text_of(unchanged_file(config.map.path, request.at("map_revision")),
                                                       request.at("map"), kEditedMapKeys)});
    // Otherwise the daemon would not start again.
    if (route_path != config.route.path) parse_route(read_named_file(config, config.route), world);
  }
  OutputSet files;
  for (const TextFile& file : changed) write_file(file.name, file.text);
  files.commit();
  const bool needs_reload =
      daemon && !is_in_flight && (request.at("map_is_edited") == true || route_path == config.route.path);
  return {{"ok", true}, {"needs_reload", needs_reload}};
}

}  // namespace tellonav::ground
