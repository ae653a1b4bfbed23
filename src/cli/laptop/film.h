#pragma once

#include "cli/laptop/map_output.h"

namespace tellonav::cli {

/// `map features` on frames that follow each other, with no poses given. Returns the exit status; or nothing, with no
/// file written, for photographs that have a calibration.
std::optional<int> map_film(const FeaturesArguments& arguments, const LandmarkMap* anchor);

}  // namespace tellonav::cli
