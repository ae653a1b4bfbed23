#include "camera/sensor_modes.h"

#include <algorithm>

#include "camera/frame_source.h"

namespace tellonav {
namespace {

constexpr int kMaxWidthPx = 640;  // The width at which the Pi Zero's instruction counts are measured.

std::string to_text(Size size) { return "[" + std::to_string(size.width) + ", " + std::to_string(size.height) + "]"; }

}  // namespace

std::optional<Size> choose_sensor_mode(std::span<const Size> offered, const CameraSettings& settings) {
  if (const std::optional<Size>& wanted = settings.sensor_mode) {
    if (std::find(offered.begin(), offered.end(), *wanted) != offered.end()) return wanted;
    if (settings.mode_is_calibrated) {
      throw ForeignCalibration("camera.calibration is for another sensor: this one has no mode " + to_text(*wanted) +
                               ". Run `tellonav teach`, which calibrates this one.");
    }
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

Size frame_size_for(Size shape) {
  const int width = std::min(shape.width, kMaxWidthPx) / 2 * 2;
  return {width, 2 * ((width * shape.height + shape.width) / (2 * shape.width))};
}

std::optional<Size> photo_size_for(Size frame, Size mode) {
  constexpr int kMaxPhotoWidthPx = 2048;  // A guess: a photo is held up to four times, in some 5 MB each.
  const int width = std::min({mode.width, mode.height * frame.width / frame.height, kMaxPhotoWidthPx}) / 32 * 32;
  if (4 * width < 5 * frame.width) return std::nullopt;
  return Size{width, width * frame.height / frame.width / 2 * 2};
}

bool is_raw_format(std::string_view name) {
  return name.starts_with('S') || (name.size() > 1 && name[0] == 'R' && name[1] >= '0' && name[1] <= '9');
}

}  // namespace tellonav
