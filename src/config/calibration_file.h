#pragma once

#include "camera/camera_settings.h"
#include "config/text_file.h"
#include "geometry/calibration.h"

namespace tellonav {

struct CalibrationFile {
  Calibration calibration;
  std::optional<Size> sensor_mode;  ///< The mode that it was made in, if the file says.
};

/// OpenCV FileStorage (YAML, XML or JSON) or ROS camera_info. Other programs write these, so unknown keys are let be.
/// Throws InputError.
CalibrationFile parse_calibration(const TextFile& file);

/// What to tell the user when resized() refuses these frames.
std::string describe_mismatch(const Calibration& calibration, Size frames);

/// What to tell the user when resized() scales the calibration.
std::string describe_resize(const Calibration& calibration, Size frames);

}  // namespace tellonav
