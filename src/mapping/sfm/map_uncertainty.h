// How well a reconstruction's shape is determined, and the removal of the parts that are not.
//
// Pictures fix no origin, axes or scale, so a covariance depends on what is held. The sigmas here are those that remain
// after the best similarity alignment with the truth (Baarda's S-transformation to inner constraints).
#pragma once

#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {

/// Finds the sigmas of the rig, and every frame's map_sigma_m. It returns the keyframes that must be left out for the
/// rest to be well determined: those beyond a weak link, on its smaller side.
std::vector<int> find_map_sigmas(Reconstruction& model);

/// The keyframes' RMS and largest sigma, such as "+- 1.2 cm, and 2.5 cm at worst".
std::string describe_map_sigma(const Reconstruction& model, bool is_metric);

}  // namespace tellonav::mapping
