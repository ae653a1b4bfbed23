#pragma once

#include "config/text_file.h"
#include "landmarks/landmark_map.h"

namespace tellonav::mapping {

struct ImportOptions {
  const Dictionary* dictionary = nullptr;  ///< By default the file's, or the one that its program assumes.
  std::optional<double> marker_size_m;
};

struct ImportedMarkers {
  std::string format;
  LandmarkMap map;
  std::vector<std::string> notes;  ///< What was assumed or skipped.
};

/// A map of any program in docs/maps.md, recognised by its content. Throws InputError.
ImportedMarkers import_markers(const TextFile& file, const ImportOptions& options);

}  // namespace tellonav::mapping
