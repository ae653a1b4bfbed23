#pragma once

#include <algorithm>
#include <vector>

#include "camera/camera_settings.h"
#include "config/text_file.h"
#include "geometry/calibration.h"

namespace tellonav {

struct CalibrationFile {
  Calibration calibration;
  std::optional<Size> sensor_mode;  ///< The mode that it was made in, if the file says.
  std::vector<std::string> notes;   ///< What was assumed. Each starts with the file's name.
  std::vector<std::string> warnings;
};

/// Any of the formats in docs/files.md. Other programs write these, so unknown keys are ignored. Where the matrix and
/// the distortion are two files, `path` is either one, or both with a comma between. Throws InputError.
CalibrationFile read_calibration(const std::string& path);
/// The same for one file's contents.
CalibrationFile parse_calibration(const TextFile& file);

/// The RMS reprojection error above which a calibration is useless. A guess: twice that of a barely good one.
inline double most_calibration_error_px(double width) { return 2.0 * std::max(1.0, width / 1000.0); }

/// In a form that OpenCV's FileStorage and ROS both read.
std::string format_calibration(const CalibrationFile& file, const std::string& comment);

std::string describe_other_mode(Size calibrated, Size used);
/// What to tell the user when resized() refuses these frames.
std::string describe_mismatch(const Calibration& calibration, Size frames);

/// What to tell the user when resized() scales the calibration or assumes its size. Otherwise empty.
std::string describe_resize(const Calibration& calibration, Size frames);
/// What to tell the user when an alternative lens hypothesis fits the pictures better.
std::string describe_alternative_lens(const Calibration& calibration, Size frames, const Calibration& alternative);

}  // namespace tellonav
