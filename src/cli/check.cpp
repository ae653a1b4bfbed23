#include "cli/check.h"

#include <fmt/core.h>

#include "cli/commands.h"
#include "config/map_file.h"
#include "config/route_file.h"
#include "localize/visibility.h"
#include "mission/route_check.h"
#include "rounds/scan_check.h"

namespace tellonav::cli {

Findings check_setup(const Setup& setup) {
  const Config& config = setup.config;
  const Calibration calibration = setup.camera_calibration();
  Visibility visibility(setup.map, calibration);
  const RouteCheck route = check_route(setup.route, config.flight, visibility);
  Findings findings;
  findings.warnings = setup.warnings;
  findings.route_is_blocked = setup.route.is_blocked;
  const auto& obstacles = setup.world.obstacles;
  findings.summary =
      fmt::format("configuration  {}: drone at {}, {} start\n", config.file,
                  config.tello.host.empty() ? "no address" : config.tello.host,
                  config.flight.auto_start ? "automatic" : "manual") +
      fmt::format("calibration    {}: {}x{}, focal length {:.1f} px, {} lens\n", config.calibration.path,
                  calibration.width, calibration.height, calibration.fx,
                  calibration.model == LensModel::fisheye ? "fisheye" : "pinhole") +
      fmt::format("map            {}: {}{}\n", config.map.path, summary_of(setup.map),
                  obstacles ? "; " + summary_of(*obstacles, config.flight.limits.clearance_m) : "") +
      fmt::format("route          {}: {} waypoint{}, {:.1f} m at {:g} m/s, about {:.0f} s\n", config.route.path,
                  setup.route.listed_count(), setup.route.listed_count() == 1 ? "" : "s", route.length_m,
                  setup.route.speed_m_s, route.duration_s);
  for (const std::string& scan : describe_scans(setup)) findings.summary += "scan           " + scan + "\n";
  for (const RouteWarning& warning : route.warnings)
    findings.warnings.push_back(config.route.path + ": " + warning.text);
  for (const RouteWarning& warning : place_warnings(setup.world, config.flight.limits.clearance_m))
    findings.warnings.push_back(config.map.path + ": " + warning.text);
  return findings;
}

namespace {

/// `tellonav start ROUTE` gives a route that states no fence that of the configured route. Nothing if it fits in that.
std::optional<std::string> check_as_client_route(const Setup& setup) {
  try {
    const Route configured =
        parse_route(read_text_file(parse_config(read_text_file(setup.config.file)).route.path), setup.world);
    if (configured.states_fence) parse_route(read_text_file(setup.config.route.path), setup.world, configured.fence);
  } catch (const OutsideRoomError& error) {
    return std::string("`tellonav start` would refuse this route. ") + error.what();
  } catch (const InputError&) {
    return std::nullopt;  // The configured route is not the one that is being checked.
  }
  return std::nullopt;
}

}  // namespace

int check(const CheckArguments& arguments) {
  const Setup setup = load_setup(arguments.config, arguments.route);
  const Config& config = setup.config;
  require_drone_address(config);
  Findings findings = check_setup(setup);
  if (const auto refusal = arguments.route.empty() || setup.world.fence ? std::nullopt : check_as_client_route(setup))
    findings.warnings.push_back(*refusal);
  fmt::print("{}", findings.summary);
  std::fflush(stdout);

  std::error_code error;
  if (config.camera.source == CameraSource::y4m && !std::filesystem::exists(config.camera.path, error)) {
    fmt::print(stderr, "note: {} does not exist yet. The daemon needs it; `tellonav sim --serve` makes it.\n",
               config.camera.path);
  }
  for (const std::string& note : setup.notes) fmt::print(stderr, "note: {}\n", note);
  if (setup.calibration.width != setup.camera_calibration().width) {
    fmt::print(stderr, "note: {}\n", describe_resize(setup.calibration, config.camera.size));
  }
  for (const std::string& warning : findings.warnings) fmt::print(stderr, "warning: {}\n", warning);
  fmt::print("{}\n", findings.verdict());
  return findings.route_is_blocked ? kFailed : kDone;
}

}  // namespace tellonav::cli
