// The scale and coordinate frame that a user states for a map of features.
#pragma once

#include <set>

#include "mapping/messages.h"
#include "mapping/sfm/alignment.h"
#include "mapping/sfm/scale_options.h"

namespace tellonav::mapping {

/// The places that the user measured from. Frames with these names must be kept.
std::set<std::string> places_named(const ScaleOptions& scale);

/// The similarity transform from the frames' world to the one that the user stated; nothing if they stated none.
/// Throws InputError, or std::runtime_error if the anchor was not observed well enough.
std::optional<Similarity> stated_frame(const ScaleOptions& options, const LandmarkMap* anchor,
                                       const std::vector<NamedFrame>& frames, const Messages& messages);

}  // namespace tellonav::mapping
