// Other programs' maps of points with ORB descriptors. Both throw InputError.
#pragma once

#include "landmarks/features/feature_map.h"
#include "mapping/sfm/alignment.h"

namespace tellonav::mapping {

struct ImportedPoints {
  FeatureMap map;
  std::vector<NamedFrame> keyframes;  ///< Only their numbers and poses.
};

/// The MessagePack file of stella_vslam or OpenVSLAM.
ImportedPoints import_stella(const std::string& name, std::string_view bytes);

/// The pair of files of the paper's lab: rows of x,y,z, and one OpenCV matrix for each.
ImportedPoints import_point_pair(const std::string& csv_path, const std::string& xml_path);

}  // namespace tellonav::mapping
