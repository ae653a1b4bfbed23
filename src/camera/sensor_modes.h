// Left to itself, libcamera crops an IMX219 to 39 % of its width for a 640x480 output. The frames look fine, and every
// distance comes out wrong. So the mode is always pinned.
#pragma once

#include <span>
#include <string_view>

#include "camera/camera_settings.h"

namespace tellonav {

/// `wanted` if the sensor offers it. By default the two-by-two binned mode, which sees the whole field at 30 frames a
/// second. Throws CameraError, listing the modes. Nothing for a camera that has no modes and of which none is wanted.
std::optional<Size> choose_sensor_mode(std::span<const Size> offered, std::optional<Size> wanted);

/// From the first row to the last, for the Raspberry Pi's sensors; zero for others.
double readout_time_s(std::string_view sensor, std::optional<Size> mode);

}  // namespace tellonav
