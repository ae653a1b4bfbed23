// Localisation in a known map: tracking from a constant-velocity prediction, and relocalisation when tracking fails.
#pragma once

#include <vector>

#include "camera/image.h"
#include "landmarks/markers/marker_tracker.h"
#include "localize/feature_localizer.h"
#include "localize/keyframe_sampler.h"
#include "localize/marker_pose.h"

namespace tellonav {

/// Turns frames into poses. It tracks landmarks from frame to frame, and searches the whole frame only if that fails.
/// Use it from one thread.
class Localizer {
 public:
  /// The map must outlive the localiser. The calibration must be for the frames' size.
  Localizer(const LandmarkMap& map, const Calibration& calibration, Timing timing = Timing::offline);
  Localizer(const Localizer&) = delete;
  Localizer& operator=(const Localizer&) = delete;

  Fix locate(const Frame& frame);

  /// Appends the points that gave the last fix, which must have had a pose.
  void list_observations(const Fix& fix, std::vector<Observation>& observations) {
    model_of(fix).list_observations(observations);
  }

  /// Forgets every earlier frame.
  void reset();

 private:
  struct History {
    double detected_at_s = -1.0;
    Pixel centre = Pixel::Zero();
    int outlier_count = 0;  // Frames in which it was an outlier, minus frames in which it was an inlier.
    bool reversible = false;
    bool seen_twice = false;  // One frame had two markers with this id.
  };

  PoseFit& model_of(const Fix& fix) { return fix.features > 0 ? features_->model() : solver_.model(); }
  std::optional<Pose> predict(double time_s) const;
  bool is_steady(double time_s) const;
  Fix locate_by_markers(const Frame& frame, const std::optional<Pose>& predicted, bool may_search);
  Fix locate_by_features(const Frame& frame, const std::optional<Pose>& predicted);
  Fix solve(const Frame& frame, std::span<const Detection> detections, const std::optional<Pose>& predicted);
  void undo_rolling_shutter(const Frame& frame);
  void remember(const Fix& fix);
  void add_outlines(Fix& fix) const;
  void update_models(const Fix& fix);
  void add_sample(const Frame& frame, Fix& fix);

  SelfCalibration self_calibration_;
  MarkerSearch search_;
  MarkerTracker tracker_;
  MarkerPoseSolver solver_;
  bool has_markers_;
  std::optional<FeatureLocalizer> features_;
  std::optional<KeyframeSampler> keyframes_;
  std::vector<PointSearch> searches_;  // Not yet in a sample.
  std::vector<MarkerObservation> used_markers_;
  std::vector<Detection> detections_;  // As they are in the image.
  std::vector<Detection> corrected_;   // As they would be with a global shutter.
  std::vector<History> history_;       // By id.
  Fix last_;
  Fix before_last_;
  bool trusted_ = false;           // The last fix was ok, or was tracked from one that was.
  bool found_an_outlier_ = false;  // The last search found a marker that is not where the map has it.
  double landmarks_due_s_ = 0.0;
  int frames_since_search_ = 0;
  int cross_checked_frames_ = 0;
  double usual_rms_px_ = 0.0;
};

}  // namespace tellonav
