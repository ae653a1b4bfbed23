#pragma once

#include "camera/frame_source.h"
#include "config/config_file.h"

namespace tellonav::cli {

/// The camera as the daemon would set it up. These commands come before calibrating, so if the configured calibration
/// is missing, or is for another camera, it says so and takes the sensor's whole view. Throws CameraError.
std::unique_ptr<FrameSource> open_camera_to_record(const Config& config);

}  // namespace tellonav::cli
