// What the commands that make maps share.
#pragma once

#include <set>

#include "camera/files/frame_input.h"
#include "cli/laptop/commands.h"
#include "mapping/sfm/alignment.h"

namespace tellonav::cli {

inline constexpr std::size_t kLeastMapPoints = 100;

/// The dictionary of which the inputs show the most. Throws std::runtime_error if they show no marker.
const Dictionary& dictionary_seen_in(const std::vector<std::string>& inputs);

/// Before the work starts. Throws InputError.
void check_map_output(const std::string& path, const std::vector<std::string>& inputs);

/// The same for a calibration that is written with it, if one is.
void check_calibration_output(const std::string& path, const std::string& map_path,
                              const std::vector<std::string>& inputs);

/// Writes the map, with any features beside it. An old map of that name stays usable until the new one is whole.
void save_map(const std::string& path, const LandmarkMap& map, const std::string& comment);

/// Nothing if none is named. Throws InputError.
std::optional<LandmarkMap> load_anchor(const std::string& path);

/// The frames that the user measured from, which must be kept.
std::set<std::string> places_named(const ScaleArguments& scale);
std::string keyframe_name(const InputFrame& input);

/// What the user has said about scale and frame, as a motion of the keyframes' world; nothing if they said nothing.
/// Throws InputError, or std::runtime_error if the anchor was not seen well enough.
std::optional<mapping::Similarity> stated_frame(const ScaleArguments& arguments, const LandmarkMap* anchor,
                                                const std::vector<mapping::Keyframe>& keyframes);

/// Warns if the cameras were close together, for how far the points are.
void check_span(const std::vector<mapping::Keyframe>& keyframes, const FeatureMap& map);

/// Saves features, with the anchor's markers, and says what was made.
void save_features(const std::string& path, FeatureMap features, const LandmarkMap* anchor, const std::string& comment);

/// Triangulates, warns of weak stretches, and saves. Returns the exit status.
int map_keyframes(const std::string& path, std::vector<mapping::Keyframe> keyframes, bool metric,
                  const ScaleArguments& scale, const LandmarkMap* anchor);

}  // namespace tellonav::cli
