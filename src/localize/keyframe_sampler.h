// Chooses keyframes in flight, and extracts their features for the log. `refine` triangulates new map points from them.
#pragma once

#include "landmarks/features/incremental_search.h"
#include "localize/fix.h"

namespace tellonav {

/// A whole extraction costs as much as many tracked frames, so it works on a copy, a step in each frame. It does not
/// allocate. Use it from one thread.
class KeyframeSampler {
 public:
  KeyframeSampler(int width, int height) : search_(width, height) {}

  /// Call it for each tracked frame. It continues with the last keyframe, or else takes this frame if its view is new.
  void offer(const GreyView& image, const Fix& fix);
  /// Whether take() can fill a batch, or has the last few of a keyframe.
  bool has_features() const;
  void take(KeyframeFeatures& batch);
  /// Makes the next view count as new.
  void reset() { last_pose_.reset(); }

 private:
  IncrementalSearch search_;
  std::size_t taken_ = 0;
  std::int64_t frame_ = 0;
  std::optional<Pose> last_pose_;
  double last_s_ = 0.0;
  double offered_at_s_ = 0.0;
};

}  // namespace tellonav
