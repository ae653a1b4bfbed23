// The prior on the lens before a bundle adjustment, and descriptions of the result after it.
#pragma once

#include <string>

#include "camera/camera_settings.h"
#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

/// Starts from another unit's calibration, or an old one.
Rig rig_with_calibration(const Calibration& lens);

/// Starts from a usual field of view.
Rig rig_with_guessed_lens(Size size, LensModel model = LensModel::pinhole);

/// Starts from the perspective of single markers, which gives the focal length to some tens of percent.
Rig rig_with_unknown_lens(const std::vector<SurveyFrame>& frames, Size size, LensModel model);

/// The sigma of the focal length, as a share of it.
inline double focal_sigma_of(const Rig& rig) { return rig.sigmas[Rig::kFocal] / (1.0 + rig.terms[Rig::kFocal]); }

inline constexpr double kReadoutPriorSigmaS = 0.03;  ///< A guess: about one frame at 30 frames a second.

/// A lens with a larger relative sigma of its focal length is not written. A guess.
inline constexpr double kMaxFocalSigma = 0.01;
/// The same for a map of features, whose own sigmas include the lens's. A guess.
inline constexpr double kMaxFocalSigmaByFeatures = 0.025;
inline constexpr const char* kFocalRemedy = "View the markers from near and far, and from the side, while you turn.";

/// For a rig that started from a given calibration: a sentence if the result is far from that, and otherwise empty.
std::string describe_lens_mismatch(const Rig& rig);

/// Such as "focal length 505.1 px +- 0.05 %, centre (322.0, 237.5) +- 0.4 px".
std::string describe_lens(const Rig& rig);

}  // namespace tellonav::mapping
