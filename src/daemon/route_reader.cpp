#include "daemon/route_reader.h"

#include "config/route_file.h"
#include "daemon/thread_priority.h"
#include "mission/route_check.h"

namespace tellonav {
namespace {

// Five more than the vision thread's, which leaves that three quarters of a busy core.
constexpr int kReaderNiceness = 15;

RouteReader::Result read_request(const Setup& setup, const std::string& line,
                                 const std::optional<Eigen::AlignedBox3d>& default_fence) {
  lower_thread_priority(kReaderNiceness);
  RouteReader::Result result;
  try {
    const ControlRequest& request = result.request = parse_control_request(line);
    const bool reloads = request.command == "reload";
    if (!reloads && !(request.command == "start" && request.route_text)) return result;
    const TextFile file = request.route_text
                              ? decode_text(request.route_name, *request.route_text)
                              : read_named_file(setup.config, parse_config(read_text_file(setup.config.file)).route);
    result.route = std::make_shared<Route>(parse_route(file, setup.world, reloads ? std::nullopt : default_fence));
    result.route_name = file.name;
    for (const std::string& warning : fence_warnings(*result.route))
      result.warnings.push_back(file.name + ": " + warning);
    for (const std::string& warning : obstacle_warnings(*result.route, setup.config.flight.limits.clearance_m))
      result.near_obstacles.push_back(file.name + ": " + warning);
  } catch (const std::exception& error) {
    result.error = error.what();
    result.leaves_room = dynamic_cast<const OutsideRoomError*>(&error) != nullptr;
  }
  return result;
}

}  // namespace

void RouteReader::add(ControlServer::Client client, std::string_view line,
                      const std::optional<Eigen::AlignedBox3d>& default_fence) {
  jobs_.push_back({client, std::string(line), default_fence});
  if (jobs_.size() == 1) start_first();
}

void RouteReader::start_first() {
  first_.emplace([setup = setup_, line = std::move(jobs_[0].line), fence = jobs_[0].default_fence] {
    return read_request(*setup, line, fence);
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
