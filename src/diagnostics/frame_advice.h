// What to show someone whose frame is not located as they expect.
#pragma once

#include <map>

#include "camera/files/media.h"
#include "landmarks/landmark_map.h"
#include "landmarks/markers/marker_guess.h"
#include "localize/fix.h"

namespace tellonav {

/// The markers that are seen, where the map puts them at that pose, and the features that it expects.
std::vector<Annotation> annotations_of(const GreyView& image, const Fix& fix, const LandmarkMap& map,
                                       const Calibration& calibration);

/// Tries every other dictionary, and every oddity, on frames in which the expected one found nothing.
class DictionaryGuesser {
 public:
  /// `expected` may be null.
  explicit DictionaryGuesser(const Dictionary* expected) : expected_(expected) {}

  /// What it found there, as a clause; or nothing. Of a long video it looks at ever fewer frames.
  std::string look_at(const GreyView& image);
  /// Over all frames so far. Its dictionary is null if nothing was found.
  std::pair<const Dictionary*, Oddity> best() const;
  /// A sentence about all frames so far, or nothing.
  std::string advice() const;

 private:
  const Dictionary* expected_;
  int frames_ = 0;
  std::map<std::pair<const Dictionary*, Oddity>, int> evidence_;
};

}  // namespace tellonav
