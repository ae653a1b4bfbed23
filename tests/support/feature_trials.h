// Rendered trials of locating by natural features, shared by the tests and the benchmarks.
#pragma once

#include "landmarks/features/feature_map.h"
#include "support/files.h"
#include "support/scenes.h"

namespace tellonav::testing {

/// How far the located frames of a trial were from the truth.
struct Trial {
  int frames = 0;
  std::vector<double> errors;

  int located() const { return static_cast<int>(errors.size()); }
  /// Zero if no frame was located.
  double quantile(double share) const;
};

LandmarkMap map_of(FeatureMap features, std::vector<Marker> markers = {});

/// The features of these views, each put where its ray meets the walls. It needs no mapping code, so it runs anywhere.
FeatureMap ideal_feature_map(Studio& studio, const std::vector<Pose>& views);

/// config/markerless.yaml in the markerless studio of that seed, on the map that `sim --scan` and `map features` make
/// of it. The files go into `dir`, as config.yaml, map.yaml, scan.y4m and poses.txt.
Setup scan_and_map(const TempDir& dir, std::uint64_t room_seed);

/// Half a metre from where `sim --scan` recorded at that share of its path, in dimmer light with glare.
sim::Shot shot_beside_scan(const Studio& studio, double share, double seconds_for_all = 60.0);

/// Tracks `frames` such shots, evenly spread from `from` to `to`, at 30 frames a second.
Trial track_beside_scan(Studio& studio, const LandmarkMap& map, double from, double to, int frames);

/// A building of several rooms: this one, and copies around it that look different, up to `count` points in all.
/// For a smaller count, this room is thinned.
FeatureMap with_point_count(const FeatureMap& room, std::size_t count);

}  // namespace tellonav::testing
