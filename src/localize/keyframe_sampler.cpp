#include "localize/keyframe_sampler.h"

#include <utility>

#include "geometry/angles.h"

namespace tellonav {
namespace {

constexpr double kMinKeyframePeriodS = 0.9;  // This bounds the log's growth, to about 25 kB a second.
// A view is new after this much motion. Both are guesses, above the drift of a hover.
constexpr double kNewViewM = 0.1;
constexpr double kNewViewRad = radians(8.0);
// The extraction goes twice as fast where the map needs new points, and when frames are few. Both are guesses.
constexpr int kFeaturesOfAWellMappedView = 100;
constexpr double kSlowFrameS = 0.06;

}  // namespace

void KeyframeSampler::offer(const GreyView& image, const Fix& fix) {
  const double interval_s = fix.exposed_at_s - std::exchange(offered_at_s_, fix.exposed_at_s);
  if (!search_.is_done()) {
    search_.step();
    if (fix.features < kFeaturesOfAWellMappedView || interval_s > kSlowFrameS) search_.step();
    return;
  }
  if (has_features()) return;
  if (last_pose_) {
    const bool is_new = (fix.world_T_camera.translation() - last_pose_->translation()).norm() > kNewViewM ||
                        angle_between(fix.world_T_camera.linear(), last_pose_->linear()) > kNewViewRad;
    if (!is_new || fix.exposed_at_s < last_s_ + kMinKeyframePeriodS) return;
  }
  search_.start(image);
  taken_ = 0;
  frame_ = fix.frame;
  last_pose_ = fix.world_T_camera;
  last_s_ = fix.exposed_at_s;
}

bool KeyframeSampler::has_features() const {
  return search_.features().size() - taken_ >= (search_.is_done() ? 1 : KeyframeFeatures::kCapacity);
}

void KeyframeSampler::take(KeyframeFeatures& batch) {
  const std::size_t count = std::min(search_.features().size() - taken_, KeyframeFeatures::kCapacity);
  std::copy_n(search_.features().subspan(taken_).begin(), count, batch.items.begin());
  taken_ += count;
  batch.frame = frame_;
  batch.count = static_cast<int>(count);
}

}  // namespace tellonav
