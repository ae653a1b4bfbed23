#include "mapping/drawing/show_map.h"

#include <fmt/core.h>

#include "camera/installed.h"
#include "config/map_file.h"
#include "config/route_file.h"
#include "config/setup.h"
#include "flight/rehearsal.h"
#include "geometry/angles.h"
#include "mapping/drawing/map_picture.h"
#include "mission/offline_plan.h"

namespace tellonav::mapping {
namespace {

/// Towards the markers, for a map that is all floor or all ceiling; otherwise forward.
Pose likely_mount(const LandmarkMap& map, const Messages& messages) {
  double rise = 0.0;
  for (const Marker& marker : map.markers()) rise += marker.normal().z() / static_cast<double>(map.markers().size());
  if (std::abs(rise) > 0.8)
    messages.note(
        fmt::format("The camera is taken to look {}. --config gives its real mount.", rise > 0.0 ? "down" : "up"));
  return mounted_camera(Eigen::Vector3d::Zero(),
                        {0.0, std::abs(rise) > 0.8 ? std::copysign(radians(90.0), rise) : 0.0, 0.0});
}

}  // namespace

void show_map(const ShowOptions& options, const Messages& messages) {
  std::optional<Setup> setup;
  if (!options.config.empty())
    setup = load_setup(options.config, options.route, options.map.empty() ? FileNeed::required : FileNeed::optional);
  World world;
  const LandmarkMap map = options.map.empty() ? setup->map : parse_map(read_text_file(options.map), &world);
  MapPicture picture{.map = &map,
                     .world = options.map.empty() ? setup->world : world,
                     .clearance_m = (setup ? setup->config.flight.limits : Limits()).clearance_m,
                     .height_m = options.height_m};
  picture.body_T_camera = setup ? setup->config.flight.body_T_camera : likely_mount(map, messages);
  if (setup) {
    picture.route = setup->route;
    picture.calibration = setup->camera_calibration();
  } else if (!options.route.empty()) {
    picture.route = parse_route(read_text_file(options.route), world);
  }
  if (!setup || !options.calibration.empty()) {
    const std::string usual = install_prefix() / "share/tellonav/config/pi_camera.yaml";
    Calibration& c = picture.calibration =
        read_calibration(options.calibration.empty() ? usual : options.calibration).calibration;
    if (c.width == 0) std::tie(c.width, c.height) = std::pair(static_cast<int>(2 * c.cx), static_cast<int>(2 * c.cy));
  }
  if (picture.route) {
    if (picture.route->return_to_start)
      picture.way_home = planned_way_home(*picture.route, picture.clearance_m).corners;
    const Rehearsal rehearsal = rehearse(*picture.route, setup ? setup->config.flight : FlightSettings());
    picture.route_summary =
        fmt::format("a route of {:.1f} m, in about {:.0f} s", rehearsal.length_m, rehearsal.duration_s);
  }
  const double served = draw_map(options.out, picture);
  messages.result(fmt::format("The picture is {}. From {:.0f} % of its area, some heading gives a valid pose.",
                              options.out, 100 * served));
  if (picture.route) messages.result(fmt::format("It shows {}, with take-off and landing.", picture.route_summary));
}

}  // namespace tellonav::mapping
