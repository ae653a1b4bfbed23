// Marker detection: adaptive thresholding, quadrilateral blobs, sub-pixel edges, and then the code.
#pragma once

#include <vector>

#include "landmarks/landmark_map.h"
#include "landmarks/markers/blobs.h"
#include "landmarks/markers/marker_bits.h"

namespace tellonav {

/// Finds markers without a predicted position. It keeps its buffers between calls; use it from one thread.
class MarkerSearch {
 public:
  /// `lens` may be null. Both must outlive the search.
  MarkerSearch(const Dictionary& dictionary, const Lens* lens)
      : dictionary_(&dictionary), lens_(lens), backlit_levels_(dictionary.codes.size()) {}
  /// With a map, it also reads the markers that have others inside them.
  MarkerSearch(const LandmarkMap& map, const Lens* lens);

  /// Every marker in the image, repeated ids included. The result lasts until the next call.
  const std::vector<Detection>& find_all(const GreyView& image);

  /// Marker `id`, if it lies within `margin_px` of the box around `expected`.
  std::optional<Quad> find_near(const GreyView& image, int id, const Quad& expected, int margin_px);

  /// Returns `image`, unless this marker was backlit when it was last found. Then it returns a copy with stretched
  /// contrast, which is valid only near `expected` and until the next call.
  GreyView view_for(const GreyView& image, int id, const Quad& expected);

 private:
  struct Backlit {
    Quad paper;
    BacklitLevels levels;
  };

  /// Searches the box at each threshold, and then what seemed backlit in it. It stops once it has found `wanted`.
  void search_box(const GreyView& image, const Eigen::AlignedBox2i& box, int wanted, BacklitLevels levels = {});
  /// Adds the markers that this threshold finds. dark_ must hold the part of `image` at `origin`, reduced by `shrink`.
  void search(const GreyView& image, const Pixel& origin, float shrink, const Threshold& threshold,
              BacklitLevels levels);
  bool add_marker(const GreyView& image, const Quad& guess, BacklitLevels levels);
  std::optional<CodeMatch> identify(const CodeReading& reading) const;
  bool contains_other_markers(int id) const;
  GreyView stretch_contrast(const GreyView& image, const Eigen::AlignedBox2i& box, BacklitLevels levels);

  const Dictionary* dictionary_;
  const Lens* lens_;
  std::vector<std::pair<int, MarkerCode>> covered_;  // Ids, with the cells that other markers hide.
  std::vector<BacklitLevels> backlit_levels_;        // By id.
  DarkRuns dark_;
  BlobFinder blobs_;
  std::vector<Detection> found_;
  std::array<Backlit, 24> backlit_;
  std::size_t backlit_count_ = 0;
  GreyImage stretched_;
};

}  // namespace tellonav
