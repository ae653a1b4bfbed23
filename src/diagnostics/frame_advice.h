// Annotations and hints for frames that are not localised as the user expects.
#pragma once

#include <map>

#include "camera/files/media.h"
#include "landmarks/landmark_map.h"
#include "landmarks/markers/marker_guess.h"
#include "localize/fix.h"

namespace tellonav {

/// The detected markers, and the projections of the map's markers and features at the pose of `fix`.
std::vector<Annotation> annotations_of(const GreyView& image, const Fix& fix, const LandmarkMap& map,
                                       const Calibration& calibration);

/// Tries every other dictionary, and every variant, on frames in which the expected one found nothing.
class DictionaryGuesser {
 public:
  /// `expected` may be null.
  explicit DictionaryGuesser(const Dictionary* expected) : expected_(expected) {}

  /// Returns what it found as part of a sentence, or an empty string. The longer a video runs, the more frames it
  /// skips.
  std::string look_at(const GreyView& image);
  /// Over all frames so far. Its dictionary is null if nothing was found.
  std::pair<const Dictionary*, MarkerVariant> best() const;
  /// A sentence about all frames so far, or nothing.
  std::string advice() const;

 private:
  const Dictionary* expected_;
  int frames_ = 0;
  std::map<std::pair<const Dictionary*, MarkerVariant>, int> evidence_;
};

}  // namespace tellonav
