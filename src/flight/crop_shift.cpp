#include "flight/crop_shift.h"

#include <algorithm>

#include "geometry/angles.h"
#include "tello/protocol.h"

namespace tellonav {
namespace {

constexpr double kKneeRad = radians(2.0);    // In one drone's logs, the picture follows little of the pitch up to here.
constexpr double kMarginRad = radians(6.0);  // About as far as the Tello's field of view lets a crop shift.
constexpr double kSmoothingS = 1.0;          // A guess at how soon a stabiliser with a low-pass filter catches up.

}  // namespace

void CropShiftModel::on_pitch(double time_s, double pitch_rad) {
  Sample sample{time_s, pitch_rad, pitch_rad};
  if (samples_.size() > 0) {
    const Sample& last = samples_[samples_.size() - 1];
    if (time_s <= last.time_s) return;
    sample.smooth_pitch_rad += (last.smooth_pitch_rad - pitch_rad) * kSmoothingS / (kSmoothingS + time_s - last.time_s);
  }
  samples_.push(sample);
}

CropShiftModel::Terms CropShiftModel::terms_at(double time_s) const {
  std::size_t next = samples_.size();
  while (next > 0 && samples_[next - 1].time_s > time_s) --next;
  if (next == 0 || time_s - samples_[next - 1].time_s > kLongestAttitudeGapS) return Terms::Zero();
  const Sample& before = samples_[next - 1];
  const Sample& after = samples_[std::min(next, samples_.size() - 1)];
  const double share = next < samples_.size() ? (time_s - before.time_s) / (after.time_s - before.time_s) : 0.0;
  const double pitch = before.pitch_rad + share * (after.pitch_rad - before.pitch_rad);
  const double smooth = before.smooth_pitch_rad + share * (after.smooth_pitch_rad - before.smooth_pitch_rad);

  // A dead zone absorbs the pitch near level, and some of the rest. A low-pass filter absorbs what it has not yet
  // followed. The first term is half-way between them, and the second is their difference.
  const double near_level = std::clamp(pitch, -kKneeRad, kKneeRad);
  const double beyond = std::clamp(pitch, -kMarginRad, kMarginRad) - near_level;
  const double by_dead_zone = near_level + 0.25 * beyond;
  const double by_low_pass = std::clamp(pitch - smooth, -kMarginRad, kMarginRad);
  return {0.5 * (by_dead_zone + by_low_pass), 0.5 * (by_dead_zone - by_low_pass), 0.2 * beyond};
}

}  // namespace tellonav
