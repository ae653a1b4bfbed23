// Opens the configured camera for commands that run without the daemon.
#pragma once

#include "camera/frame_source.h"
#include "config/config_file.h"

namespace tellonav {

/// The camera as the daemon would set it up. These commands are used before the camera is calibrated. So if the
/// calibration is missing, or is for another camera, this prints a note and uses the sensor's whole field of view.
/// Throws CameraError.
std::unique_ptr<FrameSource> open_camera_to_record(const Config& config);

/// What to check if the configured camera gives no frames.
std::string advice_for_missing_frames(const Config& config);

/// If `camera` is the Tello's own, the result also connects to the Tello and keeps its video running. Any other camera
/// is returned as it is. Throws std::runtime_error if the daemon holds the connection.
std::unique_ptr<FrameSource> with_tello_connection(std::unique_ptr<FrameSource> camera, const Config& config);

}  // namespace tellonav
