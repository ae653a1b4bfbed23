#pragma once

#include <span>

#include "landmarks/features/feature_map.h"
#include "landmarks/features/patch.h"
#include "landmarks/features/recogniser.h"

namespace tellonav {

/// Map points are recognised by their descriptors, and then followed as patches. Each frame recognises a few again in
/// turn, and tries new ones from a slice of the map that moves on. So a frame costs the same in any map.
/// Use it from one thread. Each result lasts until the next call.
class FeatureTracker {
 public:
  /// The map must outlive the tracker.
  explicit FeatureTracker(const FeatureMap& map);

  /// A few of the patches, far from where the view puts them if need be, for a better view.
  const std::vector<FeatureMatch>& find_roughly(Pyramid& pyramid, const FeatureView& view);
  /// All of them, close to where the view puts them; and if those are few, as many new points as a frame can afford.
  const std::vector<FeatureMatch>& track(Pyramid& pyramid, const FeatureView& view);
  /// The points that it looked for.
  int tries() const { return tries_; }

  /// The matches that proved right, at that view. They are followed from now on.
  void remember(Pyramid& pyramid, std::span<const FeatureMatch> inliers, const FeatureView& view);
  /// Recognises a few points, old and new, at the view that was just remembered.
  void renew(Pyramid& pyramid, const FeatureView& view);
  void forget();

 private:
  static constexpr std::uint32_t kFramesBeforeRetry = 12;
  static constexpr int kColumns = 8;
  static constexpr int kRows = 6;
  static constexpr int kSpotsAcrossACell = 8;

  struct Memory {
    float size;                  // The map's, or else as it was last seen.
    std::uint32_t tried_in = 0;  // The last frame in which its descriptor was looked for.
    int followed_as = -1;
  };
  struct Followed {
    FeatureMatch match;  // As it was last found.
    Pixel miss;          // From where the pose put it then.
    Eigen::Matrix<float, 3, 2> world_by_patch;
    std::uint32_t recognised_in;
    std::uint32_t found_in;
    Patch patch;
  };
  struct Cell {
    int points = 0;
    std::uint64_t taken_spots = 0;  // So that no corner counts twice.
  };

  /// The cell of a pixel, and the bit of its spot there.
  std::pair<Cell*, std::uint64_t> spot_of(const Pixel& pixel);
  void clear_cells(const Pyramid& pyramid);
  bool has_room(const Pixel& pixel, int most_in_cell);
  void occupy(const Pixel& pixel);
  bool cut(Pyramid& pyramid, const FeatureView& view, const FeatureMatch& match, Followed& followed) const;
  void follow(Pyramid& pyramid, const FeatureView& view, const FeatureMatch& match);
  /// Adds to matches_. `have` is how many points there are already.
  void try_new_points(Pyramid& pyramid, const FeatureView& view, int have, int most_tries, int reach_px);

  const FeatureMap* map_;
  Recogniser recogniser_;
  std::vector<Memory> memory_;
  std::vector<Followed> followed_;
  std::vector<FeatureMatch> matches_;
  std::array<Cell, std::size_t{kColumns} * kRows> cells_;
  Pixel spots_per_pixel_;
  int tries_ = 0;
  bool tried_many_ = false;
  std::size_t next_to_renew_ = 0;
  std::uint32_t cursor_ = 0;
  std::uint32_t frame_ = kFramesBeforeRetry;
};

}  // namespace tellonav
