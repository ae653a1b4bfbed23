#include "daemon/route_reader.h"

#include <fmt/core.h>

#include "camera/thread_priority.h"
#include "config/floor_check.h"
#include "config/map_file.h"
#include "config/route_file.h"
#include "config/route_folder.h"
#include "mission/route_check.h"
#include "rounds/round.h"
#include "telemetry/scene.h"

namespace tellonav {
namespace {

// Five more than the vision thread's, which leaves that three quarters of a busy core.
constexpr int kReaderNiceness = 15;

/// Null if the file is unchanged. Also null, with a warning, if its landmarks have changed: its boxes and places may
/// then be in another frame than the poses.
std::shared_ptr<RouteReader::Map> read_changed_map(const Setup& setup, const RouteReader::Map& loaded,
                                                   std::string& warning) {
  const TextFile file = read_named_file(setup.config, setup.config.map);
  if (file.text == loaded.text) return nullptr;
  std::optional<World> world = parse_edited_world(file, {file.name, loaded.text}, loaded.world);
  if (world) return std::make_shared<RouteReader::Map>(RouteReader::Map{file.text, std::move(*world)});
  warning = file.name + ": its landmarks or its free space have changed. Restart tellonavd to use this map.";
  return nullptr;
}

/// Nothing if there is no round to resume.
std::optional<TextFile> route_file_for(const Setup& setup, ControlRequest& request) {
  const Config& config = setup.config;
  if (request.route_text) return decode_text(request.route_name, *request.route_text);
  if (!request.route.empty() && !request.resumes) return read_text_file(route_named(config, request.route));
  if (!request.resumes) return read_named_file(config, parse_config(read_text_file(config.file)).route);
  const std::optional<Round> round = latest_route_round(config.state_dir);
  request.task->resumption = round ? round->resumption() : std::nullopt;
  return request.task->resumption ? std::optional(TextFile{round->route_name, round->route_text}) : std::nullopt;
}

RouteReader::Result read_request(const Setup& setup, const RouteReader::Map& loaded, const std::string& line,
                                 const std::optional<Eigen::AlignedBox3d>& default_fence) {
  lower_thread_priority(kReaderNiceness);
  RouteReader::Result result;
  try {
    ControlRequest& request = result.request = parse_control_request(line);
    const bool reloads = request.command == "reload";
    if (!reloads && !(request.command == "start" && request.names_route())) return result;
    const std::optional<TextFile> file = route_file_for(setup, request);
    if (!file) return result;
    const auto map = reloads ? read_changed_map(setup, loaded, result.map_warning) : nullptr;
    const auto route = std::make_shared<Route>(
        parse_route(*file, map ? map->world : loaded.world, reloads ? std::nullopt : default_fence));
    if (const auto resumption = request.task ? request.task->resumption : std::nullopt) {
      const int stops = static_cast<int>(route->actions.size()) * route->laps * route->unrolled_laps;
      if (resumption->first_unfinished < 0 || resumption->first_unfinished >= stops)
        throw InputError(fmt::format("the journal of round {} is damaged. Start the route afresh.", resumption->round));
    }
    const double clearance_m = setup.config.flight.limits.clearance_m;
    if (map) {
      map->views = setup.view_grid(map->world, *route);
      map->scene = describe_map(setup.map, *route, clearance_m);
    }
    result.route = route;
    result.new_map = map;
    if (const auto warning = under_floor_warning(*route, setup.map, map ? map->world : loaded.world))
      result.warnings.push_back(*warning);
    for (const RouteWarning& warning : fence_warnings(*route))
      result.warnings.push_back(file->name + ": " + warning.text);
    for (const RouteWarning& warning : obstacle_warnings(*route, clearance_m))
      result.near_obstacles.push_back(file->name + ": " + warning.text);
  } catch (const std::exception& error) {
    result.error = error.what();
    result.leaves_room = dynamic_cast<const OutsideRoomError*>(&error) != nullptr;
  }
  return result;
}

}  // namespace

RouteReader::RouteReader(const Setup& setup)
    : setup_(&setup), map_(std::make_shared<Map>(Map{setup.map_text(), setup.world})) {}

void RouteReader::add(ControlServer::Client client, std::string_view line,
                      const std::optional<Eigen::AlignedBox3d>& default_fence) {
  jobs_.push_back({client, std::string(line), default_fence});
  if (jobs_.size() == 1) start_first();
}

void RouteReader::start_first() {
  first_.emplace([setup = setup_, map = map_, line = std::move(jobs_[0].line), fence = jobs_[0].default_fence] {
    return read_request(*setup, *map, line, fence);
  });
}

void RouteReader::forget(ControlServer::Client client) {
  if (jobs_.empty()) return;
  if (jobs_[0].client == client) jobs_[0].client = 0;
  std::erase_if(jobs_, [&](const Job& job) { return job.client == client; });
}

bool RouteReader::is_reading_for(ControlServer::Client client) const {
  return std::any_of(jobs_.begin(), jobs_.end(), [&](const Job& job) { return job.client == client; });
}

void RouteReader::overtake() {
  for (Job& job : jobs_) job.is_overtaken = true;
}

std::optional<RouteReader::Result> RouteReader::take() {
  if (jobs_.empty() || !first_->is_ready()) return std::nullopt;
  Result result = first_->take();
  result.client = jobs_[0].client;
  result.is_overtaken = jobs_[0].is_overtaken;
  jobs_.pop_front();
  if (!jobs_.empty()) start_first();
  return result.client != 0 ? std::optional(std::move(result)) : std::nullopt;
}

}  // namespace tellonav
