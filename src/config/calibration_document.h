// The containers in which calibrations come. What their keys mean is in calibration_dialects.h.
#pragma once

#include "config/node.h"

namespace tellonav {

inline constexpr std::size_t kMaxCalibrationBytes = 64U << 20U;

/// YAML, JSON, XML, a Python dictionary, NumPy's files, COLMAP's cameras.txt, or numbers with or without headings, as
/// one tree. Throws InputError.
Node parse_calibration_document(const std::string& name, std::string_view bytes);

/// One line of COLMAP's cameras.txt.
Node colmap_camera_info(const Node& row);

}  // namespace tellonav
