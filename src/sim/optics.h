// The simulator's own lens model. It shares no code with the localiser's, so that an error in either one is noticed.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "geometry/calibration.h"

namespace tellonav::sim {

/// For every pixel, row by row, its unit ray in the camera frame; zero where the lens forms no image.
std::vector<Eigen::Vector3f> pixel_rays(const Calibration& calibration);

}  // namespace tellonav::sim
