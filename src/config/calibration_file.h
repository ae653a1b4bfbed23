#pragma once

#include "camera/camera_settings.h"
#include "config/text_file.h"
#include "geometry/calibration.h"

namespace tellonav {

struct Node;

struct CalibrationFile {
  Calibration calibration;
  std::optional<Size> sensor_mode;  ///< The mode that it was made in, if the file says.
};

/// Any of the formats in docs/files.md. Other programs write these, so unknown keys are let be. Throws InputError.
CalibrationFile parse_calibration(const TextFile& file);
CalibrationFile read_camera_info(const Node& root);

/// In a form that OpenCV's FileStorage and ROS both read.
std::string format_calibration(const CalibrationFile& file, const std::string& comment);

std::string describe_other_mode(Size calibrated, Size used);
/// What to tell the user when resized() refuses these frames.
std::string describe_mismatch(const Calibration& calibration, Size frames);

/// What to tell the user when resized() scales the calibration.
std::string describe_resize(const Calibration& calibration, Size frames);

}  // namespace tellonav
