#pragma once

#include <vector>

#include "landmarks/landmark_map.h"
#include "landmarks/markers/blobs.h"
#include "landmarks/markers/marker_bits.h"

namespace tellonav {

/// Finds markers with no idea of where they are. It keeps its buffers between calls; use it from one thread.
class MarkerSearch {
 public:
  /// `lens` may be null. Both must outlive the search.
  MarkerSearch(const Dictionary& dictionary, const Lens* lens)
      : dictionary_(&dictionary), lens_(lens), shades_(dictionary.codes.size()) {}
  /// With a map, it also reads the markers that have others inside them.
  MarkerSearch(const LandmarkMap& map, const Lens* lens);

  /// Every marker in the image, repeated ids included. The result lasts until the next call.
  const std::vector<Detection>& find_all(const GreyView& image);

  /// Marker `id`, if it lies within `margin_px` of the box around `expected`.
  std::optional<Quad> find_near(const GreyView& image, int id, const Quad& expected, int margin_px);

  /// The image; or if this marker was last found against the light, a copy in which it looks ordinary. That is good
  /// only near `expected`, and until the next call.
  GreyView view_for(const GreyView& image, int id, const Quad& expected);

 private:
  struct Backlit {
    Quad paper;
    Shade shade;
  };

  /// Searches the box at each threshold, and then what seemed backlit in it. It stops once it has found `wanted`.
  void search_box(const GreyView& image, const Eigen::AlignedBox2i& box, int wanted, Shade shade = {});
  /// Adds the markers that show at this threshold in the part of `image`, at `origin` and shrunk, that dark_ was given.
  void search(const GreyView& image, const Pixel& origin, float shrink, const Threshold& threshold, Shade shade);
  bool add_marker(const GreyView& image, const Quad& guess, Shade shade);
  std::optional<CodeMatch> identify(const Reading& reading) const;
  bool holds_others(int id) const;
  GreyView lift(const GreyView& image, const Eigen::AlignedBox2i& box, Shade shade);

  const Dictionary* dictionary_;
  const Lens* lens_;
  std::vector<std::pair<int, MarkerCode>> covered_;  // Ids, with the cells that other markers hide.
  std::vector<Shade> shades_;                        // By id.
  DarkRuns dark_;
  BlobFinder blobs_;
  std::vector<Detection> found_;
  std::array<Backlit, 24> backlit_;
  std::size_t backlit_count_ = 0;
  GreyImage halved_;
  GreyImage lifted_;
};

}  // namespace tellonav
