#include "camera/installed.h"
#include "cli/laptop/commands.h"
#include "cli/output.h"
#include "config/map_file.h"
#include "config/route_file.h"
#include "config/setup.h"
#include "flight/rehearsal.h"
#include "geometry/angles.h"
#include "mapping/drawing/map_picture.h"

namespace tellonav::cli {
namespace {

/// Towards the markers, for a map that is all floor or all ceiling; otherwise forward.
Pose likely_mount(const LandmarkMap& map) {
  double rise = 0.0;
  for (const Marker& marker : map.markers()) rise += marker.normal().z() / static_cast<double>(map.markers().size());
  if (std::abs(rise) > 0.8)
    fmt::print(stderr, "The camera is taken to look {}. --config gives its real mount.\n", rise > 0.0 ? "down" : "up");
  return mounted_camera(Eigen::Vector3d::Zero(),
                        {0.0, std::abs(rise) > 0.8 ? std::copysign(radians(90.0), rise) : 0.0, 0.0});
}

}  // namespace

int show(const ShowArguments& arguments) {
  if (arguments.map.empty() && arguments.config.empty())
    throw InputError("name a map, or a configuration with --config.");
  check_output(arguments.out, {arguments.map, arguments.config, arguments.route, arguments.calibration});
  std::optional<Setup> setup;
  if (!arguments.config.empty())
    setup =
        load_setup(arguments.config, arguments.route, arguments.map.empty() ? FileNeed::required : FileNeed::optional);
  const LandmarkMap map = arguments.map.empty() ? setup->map : parse_map(read_text_file(arguments.map));
  mapping::MapPicture picture{.map = &map, .height_m = arguments.height_m};
  picture.body_T_camera = setup ? setup->config.flight.body_T_camera : likely_mount(map);
  if (setup) {
    picture.route = setup->route;
    picture.calibration = setup->camera_calibration();
  } else if (!arguments.route.empty()) {
    picture.route = parse_route(read_text_file(arguments.route));
  }
  if (!setup || !arguments.calibration.empty()) {
    const std::string usual = install_prefix() / "share/tellonav/config/pi_camera.yaml";
    Calibration& c = picture.calibration =
        read_calibration(arguments.calibration.empty() ? usual : arguments.calibration).calibration;
    if (c.width == 0) std::tie(c.width, c.height) = std::pair(static_cast<int>(2 * c.cx), static_cast<int>(2 * c.cy));
  }
  if (picture.route) {
    const Rehearsal rehearsal = rehearse(*picture.route, setup ? setup->config.flight : FlightSettings());
    picture.route_summary =
        fmt::format("a route of {:.1f} m, in about {:.0f} s", rehearsal.length_m, rehearsal.duration_s);
  }
  const double served = mapping::draw_map(arguments.out, picture);
  fmt::print("The picture is {}. From {:.0f} % of its area, some heading gives a firm pose.\n", arguments.out,
             100 * served);
  if (picture.route) fmt::print("It shows {}, with take-off and landing.\n", picture.route_summary);
  return kDone;
}

}  // namespace tellonav::cli
