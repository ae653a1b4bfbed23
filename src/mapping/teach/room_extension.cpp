// Extending a taught room by a later walk. Only the map grows: the frame, the lens, the mount and the route stay.
#include <fmt/core.h>

#include "config/map_file.h"
#include "mapping/teach/teach_steps.h"

namespace tellonav {

TaughtRoom extend_room(Recording walk, const Setup& setup) {
  const Config& config = setup.config;
  prepare_walk(walk, config);
  const std::optional<Calibration> lens = resized(setup.calibration, walk.size.width, walk.size.height);
  const std::optional<Size>& mode = config.camera.sensor_mode;
  if (!lens || (mode && walk.sensor_mode && *mode != *walk.sensor_mode))
    refuse(
        "the configured calibration is not for this walk's frames. Use the camera and the mode that the room was "
        "taught with.");
  const mapping::Rig rig = with_configured_mounting({.initial_lens = *lens}, config);

  TaughtRoom room;
  std::optional<Extension> extension;
  if (setup.map.features() != nullptr && is_markerless(walk)) extension = extend_by_features(walk, setup, rig, room);
  if (!extension && (setup.map.markers().empty() || walk.marker_size_m <= 0.0)) {
    refuse(setup.map.markers().empty() ? "the room was taught by its features, and this walk recorded only markers. "
                                         "Walk again with no --marker-size."
                                       : "the room was taught by its markers. Walk again, and give --marker-size.");
  }
  if (!extension) extension = extend_by_markers(walk, setup, rig, room);
  room.report_line("map", fmt::format("{}; it was {}", summary_of(extension->map), summary_of(setup.map)));

  const World world = extend_space(std::move(extension->lines_of_sight), extension->steps, walk, setup, room);
  room.set_files({*lens, walk.sensor_mode}, extension->map, read_text_file(config.route.path).text,
                 "From `tellonav teach --extend`.", world);
  return room;
}

}  // namespace tellonav
