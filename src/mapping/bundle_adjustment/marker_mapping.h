// The pipeline from pictures of markers to a map file, and to a calibration if one is wanted.
#pragma once

#include "mapping/bundle_adjustment/survey.h"
#include "mapping/messages.h"
#include "mapping/pictures.h"

namespace tellonav::mapping {

/// The names of Surface's values, in their order.
inline constexpr std::array<std::string_view, 3> kSurfaceNames{"floor", "wall", "ceiling"};

struct MarkerMapOptions {
  SurveyOptions survey;                 ///< Its anchors are taken from `anchor`.
  const LandmarkMap* anchor = nullptr;  ///< A map to extend.
  std::string anchor_path;
  LensModel model = LensModel::pinhole;  ///< For pictures with no calibration.
  std::string map_path;
  std::string lens_path;  ///< If not empty, the lens is estimated too, and written there.
};

/// Throws InputError for bad input, and std::runtime_error if the pictures give no map.
void map_markers(const Pictures& pictures, const MarkerMapOptions& options, const Messages& messages);

/// The dictionary to use for markers that were recognised as being of `detected`. The larger dictionaries of a family
/// start with the same codes, so this may be the largest of them.
const Dictionary& widest_dictionary_for(const Dictionary* detected);

}  // namespace tellonav::mapping
