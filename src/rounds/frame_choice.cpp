#include "rounds/frame_choice.h"

#include "geometry/angles.h"

namespace tellonav {
namespace {

// Two photos that are each this near to their stop are within 5 cm and 2 degrees of each other, with a little left for
// the pose's error and the drone's tilt.
constexpr double kInPlaceM = 0.02;
constexpr double kInPlaceRad = radians(0.6);
// These are guesses.
constexpr double kSteadyTiltRad = radians(0.35);
constexpr double kTiltSmoothing = 0.04;  // For each frame.
constexpr double kSettlingS = 1.0;
constexpr double kUnsettledOffset = 10.0;
constexpr int kPhotoFrames = 8;
constexpr double kLongestChoiceS = 5.0;
// From 0.5 m, a lens of 65 degrees then sees each label of 0.15 m in four frames.
constexpr double kStretchM = 0.12;
constexpr double kStretchRad = radians(8.0);
constexpr double kStretchAtStopS = 0.25;
constexpr int kFramesAtStop = 2;

/// How far the view has turned to the side. The drone cannot choose its tilt.
double heading_between(const Pose& a, const Pose& b) { return std::abs(yaw_of(a.linear() * b.linear().transpose())); }

}  // namespace

double sharpness_of(const GreyView& image) {
  const int step = std::max(1, image.height / 60);
  std::uint64_t sum = 0;
  int count = 1;
  for (int y = 0; y + 1 < image.height; y += step, count += image.width - 1) {
    const std::uint8_t* row = image.row(y);
    const std::uint8_t* below = image.row(y + 1);
    std::uint32_t in_row = 0;
    for (int x = 0; x + 1 < image.width; ++x)
      in_row += (row[x + 1] - row[x]) * (row[x + 1] - row[x]) + (below[x] - row[x]) * (below[x] - row[x]);
    sum += in_row;
  }
  return static_cast<double>(sum) / count;
}

bool PhotoChooser::offer(Snapshot& frame) {
  first_at_s_ = first_at_s_.value_or(frame.exposed_at_s);
  const double waited_s = frame.exposed_at_s - *first_at_s_;
  if (frame.world_T_camera && frame.grey.width >= best_.grey.width) {
    if (frame.grey.width > best_.grey.width) best_score_ = in_place_ = 0;
    // A drone at rest keeps its tilt. What that tilt is depends on its trim, so it is compared with the recent mean.
    const Eigen::Vector3d up = frame.world_T_camera->linear().row(2);
    usual_up_ = usual_up_ ? Eigen::Vector3d(*usual_up_ + kTiltSmoothing * (up - *usual_up_)) : up;
    const double tilt = waited_s < kSettlingS ? kUnsettledOffset : (up - *usual_up_).norm() / kSteadyTiltRad;
    const double offset =
        std::max({tilt, (frame.world_T_camera->translation() - wanted_.translation()).norm() / kInPlaceM,
                  heading_between(*frame.world_T_camera, wanted_) / kInPlaceRad, 1.0});
    in_place_ += static_cast<int>(offset == 1.0);
    if (const double score = sharpness_of(frame.grey.view()) / offset; score >= best_score_) {
      best_score_ = score;
      std::swap(best_, frame);
    }
  }
  return in_place_ >= kPhotoFrames || waited_s >= kLongestChoiceS;
}

void ScanSampler::begin_stop() {
  is_at_stop_ = true;
  has_finished_stop_ = false;
  stop_since_s_.reset();
  kept_at_stop_ = 0;
}

const Snapshot* ScanSampler::offer(Snapshot& frame) {
  if (has_finished_stop_) return nullptr;
  const double now_s = frame.exposed_at_s;
  if (is_at_stop_) {
    stop_since_s_ = stop_since_s_.value_or(now_s);
    has_finished_stop_ = now_s - *stop_since_s_ >= kLongestChoiceS;
  }
  if (!frame.world_T_camera) return nullptr;
  const Pose pose = *frame.world_T_camera;
  if (!stretch_from_) {
    stretch_from_ = pose;
    stretch_since_s_ = now_s;
  }
  if (const double sharpness = sharpness_of(frame.grey.view()); sharpness >= best_sharpness_) {
    best_sharpness_ = sharpness;
    std::swap(best_, frame);
  }
  const bool stretch_ends = (pose.translation() - stretch_from_->translation()).norm() >= kStretchM ||
                            heading_between(pose, *stretch_from_) >= kStretchRad ||
                            (is_at_stop_ && now_s - stretch_since_s_ >= kStretchAtStopS);
  if (!stretch_ends) return nullptr;
  stretch_from_ = pose;
  stretch_since_s_ = now_s;
  best_sharpness_ = 0.0;
  if (is_at_stop_ && ++kept_at_stop_ == kFramesAtStop) has_finished_stop_ = true;
  return &best_;
}

}  // namespace tellonav
