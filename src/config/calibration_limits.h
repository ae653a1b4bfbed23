// What a real lens can be. A file whose numbers mean something else than their names suggest fails these tests.
#pragma once

#include <string>

#include "geometry/calibration.h"

namespace tellonav {

/// Each is a sentence with its remedy, or is empty.
struct LensFindings {
  std::string impossible;
  std::string unusual;
};

LensFindings judge_lens(const Calibration& calibration);

}  // namespace tellonav
