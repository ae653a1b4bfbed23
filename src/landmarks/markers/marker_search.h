#pragma once

#include <set>
#include <vector>

#include "geometry/lens.h"
#include "landmarks/dictionary.h"
#include "landmarks/markers/blobs.h"

namespace tellonav {

/// Finds markers with no idea of where they are. It keeps its buffers between calls; use it from one thread.
class MarkerSearch {
 public:
  /// `lens` may be null. Both must outlive the search.
  MarkerSearch(const Dictionary& dictionary, const Lens* lens) : dictionary_(&dictionary), lens_(lens) {}

  /// Every marker in the image, repeated ids included. The result lasts until the next call.
  const std::vector<Sighting>& find_all(const GreyView& image);

  /// Marker `id`, if it lies within `margin_px` of the box around `expected`.
  std::optional<Quad> find_near(const GreyView& image, int id, const Quad& expected, int margin_px);

 private:
  /// Adds the markers that show at this threshold in the part of `image`, at `origin`, that dark_ was given.
  void search(const GreyView& image, const Pixel& origin, const Threshold& threshold);

  const Dictionary* dictionary_;
  const Lens* lens_;
  DarkRuns dark_;
  BlobFinder blobs_;
  std::vector<Sighting> found_;
};

struct DictionaryGuess {
  const Dictionary* dictionary = nullptr;  ///< Null if none has a marker in the image.
  std::set<int> ids;
  int evidence = 0;  ///< Their bits: a longer code is less likely to match by chance.
};

/// Searches with every dictionary. `expected`, which may be null, wins ties; and otherwise a family's smallest.
DictionaryGuess guess_dictionary(const GreyView& image, const Dictionary* expected);

}  // namespace tellonav
