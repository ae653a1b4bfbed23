// Which of the camera's frames are kept for a photo, and for a scan.
#pragma once

#include "rounds/snapshot.h"

namespace tellonav {

/// The mean squared difference of neighbouring pixels, over a sample of the rows. It compares pictures of one scene.
double sharpness_of(const GreyView& image);

/// Takes the sharpest of several frames from the right place. The longer the drone does not get there, the further
/// from it the photo may be.
class PhotoChooser {
 public:
  explicit PhotoChooser(const Pose& wanted_world_T_camera) : wanted_(wanted_world_T_camera) {}

  /// It may take the frame, and leave another's memory in its place. Returns whether the choice is final.
  bool offer(Snapshot& frame);
  /// Null if no frame had a pose.
  const Snapshot* best() const { return best_.world_T_camera ? &best_ : nullptr; }

 private:
  Pose wanted_;
  Snapshot best_;
  double best_score_ = 0.0;
  int in_place_ = 0;
  std::optional<Eigen::Vector3d> usual_up_;  // In the camera's frame.
  std::optional<double> first_at_s_;
};

/// Takes the sharpest frame of each short stretch of a leg, and a few at the stop.
class ScanSampler {
 public:
  /// It may take the frame, as above. Returns one that is to be kept, which lasts until the next call, or null.
  const Snapshot* offer(Snapshot& frame);
  /// The drone has come to rest.
  void begin_stop();
  bool has_finished_stop() const { return has_finished_stop_; }
  int kept_at_stop() const { return kept_at_stop_; }

 private:
  Snapshot best_;
  double best_sharpness_ = 0.0;
  std::optional<Pose> stretch_from_;
  double stretch_since_s_ = 0.0;
  bool is_at_stop_ = false;
  std::optional<double> stop_since_s_;
  int kept_at_stop_ = 0;
  bool has_finished_stop_ = false;
};

}  // namespace tellonav
