// What is known of a film so far: the frames that are placed, and the corners that its key frames share.
#pragma once

#include "flight_log/recording.h"
#include "landmarks/features/feature_map.h"
#include "mapping/bundle_adjustment/bundle_adjustment.h"

namespace tellonav::mapping {

/// A feature of a frame.
struct TrackObservation {
  int frame;
  int feature;
};

/// One corner in several key frames. It has a place from its second on, however little parallax there is, so a film
/// needs no special start and outlasts a turn on the spot.
struct Track {
  /// Fit for a map.
  bool is_valid() const { return seen.size() >= 3 && doubt < 0.03; }

  std::vector<TrackObservation> seen;  ///< Empty once it is given up.
  Eigen::Vector3d position;
  double doubt = 1.0;  ///< Its distance's sigma, as a share of that distance.
};

inline std::vector<SurveyFrame*> placed_in(std::vector<SurveyFrame>& frames) {
  std::vector<SurveyFrame*> placed;
  for (SurveyFrame& frame : frames) {
    if (frame.world_T_camera) placed.push_back(&frame);
  }
  return placed;
}

/// A copy can take back a step that went wrong.
class Tracks {
 public:
  /// The film must outlive it.
  Tracks(const Recording& film, const Rig& rig);

  const std::vector<Feature>& features_of(int frame) const { return film_->views[frame].features; }
  const Feature& feature_of(const TrackObservation& seen) const { return features_of(seen.frame)[seen.feature]; }
  const Pose& pose_of(int frame) const { return *frames[frame].world_T_camera; }
  /// What a rolling shutter adds to a frame's pose at that pixel.
  Vector6d step_at(int frame, const Pixel& pixel) const {
    return (pixel.y() / static_cast<double>(film_->size.height) - 0.5) * bundle.rig.readout_s() *
           frames[frame].velocity;
  }
  const Lens& lens() const { return lens_; }

  /// In the order in which they were added.
  const std::vector<int>& keys() const { return keys_; }
  bool is_key(int frame) const { return !track_ids_[frame].empty(); }
  /// Of a key frame's feature. Null if it has none.
  const Track* track_of(const TrackObservation& seen) const;
  int index_of(const Track& track) const { return static_cast<int>(&track - tracks_.data()); }
  const std::vector<Track>& all() const { return tracks_; }
  /// The usual distance of what a key frame sees.
  double range_of(int key) const { return ranges_[key]; }
  double usual_range() const;
  int firm_tracks_of(int key) const;
  /// The key frames that share tracks with one, itself among them. Those that share most come first.
  std::vector<int> company_of(int key) const;

  /// The frame must be placed.
  void add_key(int frame, double range);
  /// The two are one corner, which is at `position` if that is news.
  void join(const TrackObservation& old, const TrackObservation& fresh, const Eigen::Vector3d& position);

  /// Moves these key frames and their tracks. Others that see those tracks are held, or else the first is.
  /// Drops the detections that then fit badly.
  void adjust(const std::vector<int>& moved, const AdjustOptions& options);
  /// Ties every frame to the Tello's attitude, if those that are placed turn as it does.
  void attach_attitudes();
  /// By the Tello, the camera's turn from one frame to another, in the first one's axes.
  std::optional<Eigen::Matrix3d> turn_between(int from, int to) const;
  /// Gives up the tracks that no third key frame has taken up, where a frame can spare them.
  void drop_pairs();
  /// Scales the world, then moves it.
  void transform(double scale, const Pose& motion);

  /// Each firm track, as it looks from each side and distance from which it was seen.
  FeatureMap to_map() const;

  std::vector<SurveyFrame> frames;  ///< One for each of the film's views.
  Bundle bundle;

 private:
  double error_sigmas(const TrackObservation& seen, const Eigen::Vector3d& position) const;
  void forget(Track& track, const std::function<bool(const TrackObservation&)>& is_wrong);
  void find_doubt(Track& track) const;
  void find_range(int key);

  const Recording* film_;
  Lens lens_;
  std::vector<int> keys_;
  std::vector<std::vector<int>> track_ids_;  // By frame and feature; -1 for none.
  std::vector<double> ranges_;
  std::vector<Track> tracks_;
};

}  // namespace tellonav::mapping
