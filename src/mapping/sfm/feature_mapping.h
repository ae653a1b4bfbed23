// The pipeline from pictures to a map of natural features:
//
//     pictures -> ImageSequence -> Reconstruction -> diagnostics -> stated scale -> map file
//
// Its inputs differ only in where the poses come from.
#pragma once

#include "landmarks/features/feature_map.h"
#include "landmarks/landmark_map.h"
#include "mapping/messages.h"
#include "mapping/pictures.h"
#include "mapping/sfm/scale_options.h"
#include "world/world.h"

namespace tellonav::mapping {

struct FeatureMapOptions {
  std::string map_path;
  std::string lens_path;  ///< If not empty, the estimated lens is written there.
  ScaleOptions scale;
  std::string extend = {};  ///< If not empty, the map that the pictures add to. It gives the scale and the frame.
};

/// Pictures with a calibration, and where their poses are.
struct PosedPictures {
  Pictures pictures;
  std::string trajectory_path = {};         ///< A TUM file.
  std::optional<Pose> world_T_camera = {};  ///< Instead of that file, for a single picture.
};

// Each of these writes the map. They throw InputError for bad input, and std::runtime_error if the pictures give no
// map.

/// For pictures in the order in which they were taken. Incremental structure from motion finds the poses and the lens.
void map_image_sequence(const Pictures& pictures, const FeatureMapOptions& options, const Messages& messages);
/// For calibrated photographs in any order. COLMAP finds the poses.
void map_photographs(const Pictures& pictures, const FeatureMapOptions& options, const Messages& messages);
/// With `metric`, the poses are in metres with z up.
void map_posed_pictures(const std::vector<PosedPictures>& inputs, bool metric, const FeatureMapOptions& options,
                        const Messages& messages);

/// Writes features as a map, with the markers of `anchor` if that is not null, and reports what was written.
void save_features(const std::string& path, FeatureMap features, const LandmarkMap* anchor, const std::string& comment,
                   const Messages& messages, const World& world = {});

}  // namespace tellonav::mapping
