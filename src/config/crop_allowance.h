#pragma once

#include "camera/camera_settings.h"
#include "flight/status.h"

namespace tellonav {

/// Frame::max_crop_shift_rad for the frames that arrive now. The allowance costs a rigid camera a little accuracy, so
/// only a Tello's own camera has it before the flight has shown a need.
inline double max_crop_shift_rad(const CameraSettings& camera, const FlightStatus& status) {
  return status.stabilised_camera || camera.source == CameraSource::tello ? status.max_crop_shift_rad : 0.0;
}

}  // namespace tellonav
