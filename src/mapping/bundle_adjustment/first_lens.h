// What to assume of a lens before the adjustment, and what to say of it after.
#pragma once

#include <string>

#include "camera/camera_settings.h"
#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

/// Starts from another unit's calibration, or an old one.
Rig rig_with_borrowed(const Calibration& lens);

/// Starts from a usual field of view.
Rig rig_with_guessed_lens(Size size, LensModel model = LensModel::pinhole);

/// Starts from the perspective of single markers, which gives the focal length to some tens of percent.
Rig rig_with_unknown_lens(const std::vector<SurveyFrame>& frames, Size size, LensModel model);

/// As a share of the focal length.
inline double focal_sigma_of(const Rig& rig) { return rig.sigmas[Rig::kFocal] / (1.0 + rig.terms[Rig::kFocal]); }

inline constexpr double kReadoutDoubtS = 0.03;

/// With more, a lens is not worth writing.
inline constexpr double kMostFocalSigma = 0.01;
inline constexpr const char* kFocalRemedy = "See the markers from near and far, and aslant, while you turn.";

/// For a rig that began with a given calibration: a sentence if it ended far from that, or else nothing.
std::string describe_lens_misfit(const Rig& rig);

/// Such as "focal length 505.1 px +- 0.05 %, centre (322.0, 237.5) +- 0.4 px".
std::string describe_lens(const Rig& rig);

}  // namespace tellonav::mapping
