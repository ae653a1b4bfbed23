// What each program calls the parts of a lens.
#pragma once

#include "config/calibration_file.h"
#include "config/node.h"

namespace tellonav {

struct LensParts {
  bool matrix = false;
  bool distortion = false;
};

/// Which parts a document has in a form that can be read.
LensParts lens_parts_in(const Node& root);

/// The document's first camera. Throws InputError.
CalibrationFile read_camera_info(const Node& root);

[[noreturn]] void refuse_lens_model(const Node& model);

}  // namespace tellonav
