// Tracks map points from frame to frame, by aligning small patches.
#pragma once

#include <span>

#include "landmarks/features/feature.h"
#include "landmarks/features/feature_map.h"
#include "landmarks/features/local_search.h"
#include "landmarks/features/patch.h"

namespace tellonav {

/// A map point is first recognised by its descriptor, and is then tracked as a patch. Each frame recognises a few
/// tracked points again, to stop drift, and tries new points from the next slice of the map. So the cost of a frame
/// does not depend on the size of the map. Use it from one thread. Each result lasts until the next call.
class FeatureTracker {
 public:
  /// The map must outlive the tracker.
  explicit FeatureTracker(const FeatureMap& map);

  /// Finds a few of the patches with a wide search, so that the caller can improve the predicted pose.
  const std::vector<FeatureMatch>& find_roughly(Pyramid& pyramid, const FeatureView& view);
  /// Finds all the patches, close to where the view projects them. If few are found, it also tries as many new points
  /// as one frame can afford.
  const std::vector<FeatureMatch>& track(Pyramid& pyramid, const FeatureView& view);
  /// The number of points that track() looked for.
  int tries() const { return tries_; }

  /// Takes the inliers of the solved pose, which is `view`. They are tracked from now on.
  void remember(Pyramid& pyramid, std::span<const FeatureMatch> inliers, const FeatureView& view);
  /// Recognises a few points, old and new, at the view that was just remembered.
  void renew(Pyramid& pyramid, const FeatureView& view);
  /// The untracked points that renew() searched for since the last call to track().
  std::span<const PointSearch> searches() const { return searches_; }
  void forget();

 private:
  static constexpr std::uint32_t kFramesBeforeRetry = 12;
  static constexpr int kColumns = 8;
  static constexpr int kRows = 6;
  static constexpr int kSubcellsAcross = 8;

  struct PointState {
    float size;                  // MapPoint::size, or as last observed if the map does not give it.
    std::uint32_t tried_in = 0;  // The last frame in which its descriptor was looked for.
    int tracked_as = -1;
  };
  struct TrackedPatch {
    FeatureMatch match;  // As it was last found.
    Pixel residual;      // Its pixel then, less the pixel at which that frame's pose projected it.
    Eigen::Matrix<float, 3, 2> world_by_patch;
    std::uint32_t recognised_in;
    std::uint32_t found_in;
    Patch patch;
  };
  struct Cell {
    int points = 0;
    std::uint64_t taken_subcells = 0;  // So that no corner counts twice.
  };

  /// The cell that contains a pixel, and the bit of its subcell.
  std::pair<Cell*, std::uint64_t> subcell_of(const Pixel& pixel);
  void clear_cells(const Pyramid& pyramid);
  bool has_room(const Pixel& pixel, int most_in_cell);
  void occupy(const Pixel& pixel);
  bool cut(Pyramid& pyramid, const FeatureView& view, const FeatureMatch& match, TrackedPatch& tracked) const;
  void start_tracking(Pyramid& pyramid, const FeatureView& view, const FeatureMatch& match);
  /// Adds to matches_. `have` is how many points there are already.
  void try_new_points(Pyramid& pyramid, const FeatureView& view, int have, int most_tries, int reach_px);

  const FeatureMap* map_;
  LocalSearch local_search_;
  std::vector<PointState> states_;
  std::vector<TrackedPatch> tracked_;
  std::vector<FeatureMatch> matches_;
  std::vector<PointSearch> searches_;
  std::array<Cell, std::size_t{kColumns} * kRows> cells_;
  Pixel subcells_per_pixel_;
  int tries_ = 0;
  bool tried_many_ = false;
  std::size_t next_to_renew_ = 0;
  std::uint32_t cursor_ = 0;
  std::uint32_t frame_ = kFramesBeforeRetry;
};

}  // namespace tellonav
