// Left to itself, libcamera crops an IMX219 to 39 % of its width for a 640x480 output. The frames look fine, and every
// distance comes out wrong. So the mode is always pinned.
#pragma once

#include <span>
#include <string_view>

#include "camera/camera_settings.h"

namespace tellonav {

/// The settings' mode if the sensor offers it. By default the two-by-two binned mode, which sees the whole field at 30
/// frames a second. Throws CameraError. Nothing for a camera that has no modes and of which none is wanted.
std::optional<Size> choose_sensor_mode(std::span<const Size> offered, const CameraSettings& settings);

/// That shape, at most 640 wide, with the even sides that the Pi's scaler needs. The pipeline crops a mode to the
/// frames' shape, so any other would lose part of the view.
Size frame_size_for(Size shape);

/// The largest size of the frames' shape that the mode can fill. Nothing if it is hardly larger than the frames.
std::optional<Size> photo_size_for(Size frame, Size mode);

/// Whether libcamera's name is of a sensor's own format: Bayer, like SRGGB10_CSI2P, or monochrome, like R10.
bool is_raw_format(std::string_view name);

}  // namespace tellonav
