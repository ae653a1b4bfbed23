// Detects the markers in a set of pictures.
#pragma once

#include "mapping/bundle_adjustment/bundle.h"
#include "mapping/pictures.h"

namespace tellonav::mapping {

/// The markers in some pictures, all in the pixels of the first.
struct MarkerPictures {
  std::vector<SurveyFrame> frames;  ///< Those that show a marker, and differ from the one before.
  Size size;
  std::optional<Size> sensor_mode;
  std::optional<Calibration> lens;
};

/// Throws InputError, or std::runtime_error if there is no marker at all.
MarkerPictures detect_markers(const Pictures& pictures, const Dictionary& dictionary);

}  // namespace tellonav::mapping
