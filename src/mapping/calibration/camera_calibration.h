// The pipeline from pictures of a board, or of a room's markers, to a calibration file.
#pragma once

#include <variant>

#include "mapping/calibration/board.h"
#include "mapping/messages.h"
#include "mapping/pictures.h"

namespace tellonav::mapping {

/// What the pictures show: a flat board, or markers that are not in one plane.
using CalibrationTarget = std::variant<Board, LandmarkMap>;

/// Writes the calibration to `path`, and a drawing of its coverage and errors to `picture_path`. Throws InputError for
/// bad input, and std::runtime_error if the pictures give no good calibration. The drawing may still have been written
/// then.
void calibrate_camera(const Pictures& pictures, const CalibrationTarget& target, LensModel model,
                      const std::string& path, const std::string& picture_path, const Messages& messages);

}  // namespace tellonav::mapping
