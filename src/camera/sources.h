// The sources behind open_camera().
#pragma once

#include "camera/frame_source.h"

namespace tellonav {

std::unique_ptr<FrameSource> open_libcamera(const CameraSettings& settings);
std::unique_ptr<FrameSource> open_tello(const CameraSettings& settings);
std::unique_ptr<FrameSource> open_y4m(const CameraSettings& settings);

}  // namespace tellonav
