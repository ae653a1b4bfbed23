// Marker tracking: project each marker with the predicted pose, fit its edges there, and check its code.
#pragma once

#include <span>
#include <vector>

#include "landmarks/landmark_map.h"
#include "landmarks/markers/marker_search.h"

namespace tellonav {

/// Finds the map's markers where a predicted pose puts them, reading few pixels. Use it from one thread.
class MarkerTracker {
 public:
  /// All three must outlive the tracker.
  MarkerTracker(const LandmarkMap& map, const Lens& lens, MarkerSearch& search);

  /// The markers whose edges and bits were found. The result lasts until the next call.
  const std::vector<Detection>& track(const GreyView& image, const Pose& world_T_camera);

  /// Whether track() missed so many of the last frame's markers that the prediction may be wrong.
  bool missed_many() const { return missed_ >= 2 || 3 * missed_ > expected_; }

  /// Whether a marker that should be easy to read has been missing for a long time. It may have been moved.
  bool misses_a_readable_marker() const { return misses_a_readable_marker_; }

  /// Visits the markers that track() looked for, as they would be seen from this pose.
  template <typename Visit>
  void list_expected(const Pose& world_T_camera, Visit visit) const {
    const Pose camera_T_world = world_T_camera.inverse();
    for (const Prediction& prediction : predictions_) {
      if (const auto quad = project(*map_->find(prediction.id), *lens_, camera_T_world)) visit({prediction.id, *quad});
    }
  }

  /// Notes how far each detection was from where the solved pose puts it, so that a coarse map is still tracked.
  void remember(std::span<const Detection> detections, const Pose& world_T_camera);

 private:
  struct Memory {
    std::int64_t last_frame = -1;  // The last frame with this marker in it.
    std::int64_t next_search = 0;  // The first frame in which it may be searched for again.
    Quad residual;
  };
  struct Prediction {
    int id;
    bool seen_last_frame;
    Quad corners;
    std::optional<Pixel> error;  // Found minus predicted, once found.
  };

  void predict(const GreyView& image, const Pose& world_T_camera);
  /// The prediction, moved by the error of the nearest marker that has been found.
  Quad best_guess(const Prediction& prediction) const;
  bool fit_at_prediction(const GreyView& image, Prediction& prediction);
  bool search_near(const GreyView& image, Prediction& prediction, int margin_px);
  bool accept(Prediction& prediction, const std::optional<Quad>& found);

  const LandmarkMap* map_;
  const Lens* lens_;
  MarkerSearch* search_;
  std::vector<Memory> memory_;  // By id.
  std::vector<Prediction> predictions_;
  std::vector<Detection> detections_;
  std::int64_t frame_ = 1;
  int expected_ = 0;
  int missed_ = 0;
  bool misses_a_readable_marker_ = false;
};

}  // namespace tellonav
