// Recognises the format of another program's map, and converts it.
#pragma once

#include "mapping/sfm/feature_mapping.h"

namespace tellonav::mapping {

struct MapImportOptions {
  std::string file;        ///< Or a folder.
  std::string dictionary;  ///< Empty for the file's own.
  std::optional<double> marker_size_m;
  std::string images;       ///< The folder of a COLMAP model's images. Empty to look near the model.
  std::string descriptors;  ///< The file that belongs to a list of points. Empty to look beside the list.
  ScaleOptions scale;
  std::string out;
};

/// Opens one image file that was taken with this lens.
using ImageOpener = std::function<Pictures(const std::string& path, const Calibration& lens)>;

/// Writes the map. Throws InputError for bad input, and std::runtime_error if a COLMAP model's images give no map.
void import_map(const MapImportOptions& options, const ImageOpener& open_image, const Messages& messages);

}  // namespace tellonav::mapping
