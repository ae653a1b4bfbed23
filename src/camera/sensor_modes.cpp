#include "camera/sensor_modes.h"

#include <algorithm>

#include "camera/frame_source.h"

namespace tellonav {
namespace {

std::string to_text(Size size) { return "[" + std::to_string(size.width) + ", " + std::to_string(size.height) + "]"; }

}  // namespace

std::optional<Size> choose_sensor_mode(std::span<const Size> offered, std::optional<Size> wanted) {
  if (wanted) {
    if (std::find(offered.begin(), offered.end(), *wanted) != offered.end()) return wanted;
    std::string modes;
    for (const Size& mode : offered) modes += " " + to_text(mode);
    throw CameraError(
        "this camera has no sensor mode " + to_text(*wanted) + ". " +
        (offered.empty() ? "Remove camera.sensor_mode." : "Set camera.sensor_mode to one of:" + modes + "."));
  }
  if (offered.empty()) return std::nullopt;
  const Size full = *std::max_element(offered.begin(), offered.end(),
                                      [](Size a, Size b) { return a.width * a.height < b.width * b.height; });
  const auto binned = std::find_if(offered.begin(), offered.end(), [&](Size mode) {
    return std::abs(2 * mode.width - full.width) <= 16 && std::abs(2 * mode.height - full.height) <= 16;
  });
  return binned != offered.end() ? *binned : full;
}

double readout_time_s(std::string_view sensor, std::optional<Size> mode) {
  struct Known {
    std::string_view sensor;
    int mode_width;
    double readout_s;
  };
  constexpr Known kKnown[] = {{"ov5647", 640, 0.0155}, {"ov5647", 1296, 0.022}, {"imx219", 640, 0.009},
                              {"imx219", 1640, 0.023}, {"imx708", 1536, 0.008}, {"imx708", 2304, 0.017}};
  for (const Known& known : kKnown) {
    if (mode && sensor.starts_with(known.sensor) && mode->width == known.mode_width) return known.readout_s;
  }
  return 0.0;
}

}  // namespace tellonav
