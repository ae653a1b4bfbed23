#pragma once

#include <string>

#include "camera/camera_settings.h"
#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::cli {

/// The markers in some pictures, all in the pixels of the first.
struct MarkerFilm {
  std::vector<mapping::SurveyFrame> frames;  ///< Those that show a marker, and differ from the one before.
  Size size;
  std::optional<Size> sensor_mode;
  std::optional<Calibration> lens;
};

/// `calibration` is a file, or empty. Throws InputError, or std::runtime_error if there is no marker at all.
MarkerFilm film_markers(const std::vector<std::string>& inputs, const std::string& calibration,
                        const Dictionary& dictionary);

}  // namespace tellonav::cli
