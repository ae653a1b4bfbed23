// The state of structure from motion: the frames that have a pose, and the feature tracks that its keyframes share.
#pragma once

#include "flight_log/recording.h"
#include "geometry/rays.h"
#include "landmarks/features/feature_map.h"
#include "localize/rolling_shutter.h"
#include "mapping/bundle_adjustment/bundle_adjustment.h"

namespace tellonav::mapping {

/// A feature of a frame.
struct TrackObservation {
  int frame;
  int feature;
};

/// One corner, observed in several keyframes. In incremental mapping it has a position from its second observation on,
/// however little parallax there is. So tracking survives a pure rotation.
struct Track {
  std::vector<TrackObservation> observations;  ///< Empty once the track is deleted.
  Eigen::Vector3d position;
  double depth_uncertainty = 1.0;  ///< The sigma of its depth, as a share of that depth.
  bool is_fixed = false;           ///< It is a point of an older map, which this reconstruction extends.
  bool is_aligned = false;         ///< Its observations' patches have been aligned.
};

struct ReportedTurn {
  Eigen::Matrix3d rotation;
  double sigma_rad;  ///< The root of the summed variances about the three axes.
};

/// It can be copied, to undo a step that went wrong.
class Reconstruction {
 public:
  /// The sequence must outlive it.
  Reconstruction(const Recording& sequence, const Rig& rig);
  /// For frames whose poses and lenses are known. There is one of each for every view, and a pose may be absent. Such a
  /// reconstruction uses triangulate() where another uses adjust().
  Reconstruction(const Recording& sequence, const std::vector<std::optional<Pose>>& world_T_cameras,
                 const std::vector<Calibration>& lenses);

  bool has_known_poses() const { return !known_lenses_.empty(); }

  const std::vector<Feature>& features_of(int frame) const {
    return corrected_[frame].empty() ? sequence_->views[frame].features : corrected_[frame];
  }
  /// Null if the sequence has none.
  const KeypointPatch* patch_of(const TrackObservation& observation) const {
    const std::vector<KeypointPatch>& patches = sequence_->views[observation.frame].patches;
    return observation.feature < std::ssize(patches) ? &patches[observation.feature] : nullptr;
  }
  const Feature& feature_of(const TrackObservation& observation) const {
    return features_of(observation.frame)[observation.feature];
  }
  const Pose& pose_of(int frame) const { return *frames[frame].world_T_camera; }
  /// The lens that all frames share, unless the poses are known.
  const Lens& lens() const { return lens_; }
  const Lens& lens_of(int frame) const { return has_known_poses() ? known_lenses_[frame] : lens_; }
  RollingShutter shutter_of(int frame) const {
    return {frames[frame].shutter_motion(bundle.rig.readout_s()), lens_of(frame).calibration().height};
  }
  /// The ray of an observation, in the world. Nothing where the lens cannot be inverted.
  std::optional<Ray> ray_of(const TrackObservation& observation) const;
  /// Where the rays of some observations meet. Nothing if that is behind any of the cameras.
  std::optional<Eigen::Vector3d> intersection_of(const std::vector<TrackObservation>& observations) const;
  double reprojection_error_px(const TrackObservation& observation, const Eigen::Vector3d& position) const;
  /// Whether that error is small enough for a point at `position` to be what was observed.
  bool is_inlier(const TrackObservation& observation, const Eigen::Vector3d& position) const;

  /// In the order in which they were added.
  const std::vector<int>& keyframes() const { return keyframes_; }
  int count_registered() const {
    return static_cast<int>(
        std::count_if(references_.begin(), references_.end(), [](int keyframe) { return keyframe >= 0; }));
  }
  bool is_keyframe(int frame) const { return !track_ids_[frame].empty(); }
  /// The track of a keyframe's feature. Null if it has none.
  const Track* track_of(const TrackObservation& observation) const;
  /// For each of a keyframe's features: the index of its track in all(), or -1.
  const std::vector<int>& track_ids_of(int keyframe) const { return track_ids_[keyframe]; }
  int index_of(const Track& track) const { return static_cast<int>(&track - tracks_.data()); }
  const std::vector<Track>& all() const { return tracks_; }
  /// The median distance to what a keyframe observes.
  double range_of(int keyframe) const { return ranges_[keyframe]; }
  double median_range() const;
  void set_range(int keyframe, double range) { ranges_[keyframe] = range; }
  /// Sets a keyframe's range from its tracks. False if too few of them have a known depth.
  bool update_range(int keyframe);
  /// Whether a track is determined well enough to go into the map.
  bool is_valid(const Track& track) const;
  int valid_tracks_of(int keyframe) const;
  /// The keyframes that share tracks with this one, including itself. Those that share most come first.
  std::vector<int> covisible_with(int keyframe) const;

  bool has_fixed_tracks() const;
  /// The keyframe that a registered frame moves with. That of a keyframe is itself.
  int reference_of(int frame) const { return references_[frame]; }

  /// Registers a frame. From now on it moves with this keyframe.
  void place(int frame, const Pose& world_T_camera, int keyframe);
  /// Takes the poses from these keyframes and from the frames that move with them.
  void remove_keyframes(const std::vector<int>& keyframes);
  /// Holds a track at this position in every later adjustment.
  void fix(const Track& track, const Eigen::Vector3d& position);
  /// The frame must have a pose.
  void add_keyframe(int frame, double range);
  /// Puts two observations into one track, merging their tracks if both have one. The track moves to `position` unless
  /// its depth is already known.
  void join(const TrackObservation& old, const TrackObservation& fresh, const Eigen::Vector3d& position);

  /// A track that is left with one observation loses that too.
  void remove_observations(const Track& track, const std::function<bool(const TrackObservation&)>& is_outlier);
  /// Puts a keypoint of a track this far from where it was detected, because its patch aligns there.
  void shift_keypoint(const TrackObservation& observation, const Pixel& shift);
  /// As SurveyFrame::undo_crop_shift(), for the frame's features too.
  void undo_crop_shift(int frame, const Pixel& shift);

  /// Bundle adjustment of these keyframes and their tracks. Other keyframes that observe those tracks are held fixed;
  /// if there are none, and no track is fixed, the first is. Observations that are then outliers are removed.
  void adjust(const std::vector<int>& moved, const AdjustOptions& options);
  /// Moves the track of this observation to where its rays meet, with all poses held, and removes its outliers.
  void triangulate(const TrackObservation& observation);
  /// Gives every frame the Tello's attitude, if the registered frames rotate as the Tello does.
  void attach_attitudes();
  /// The camera's rotation from one frame to another according to the Tello, in the first frame's axes.
  std::optional<ReportedTurn> turn_between(int from, int to) const;
  /// Deletes the tracks that no third keyframe has confirmed, where both of their keyframes have enough others.
  void drop_pairs();
  /// Scales the world, then moves it.
  void transform(double scale, const Pose& motion);

  /// A map point for each valid track, repeated for each distinct direction and distance from which it was observed.
  /// They are added to `map`, which already has the fixed tracks.
  FeatureMap to_map(FeatureMap map = {}) const;

  std::vector<SurveyFrame> frames;  ///< One for each of the sequence's views.
  Bundle bundle;

 private:
  void update_depth_uncertainty(Track& track) const;
  std::vector<Feature>& corrected_features_of(int frame);
  void move_features(int frame, const Pixel& by);

  const Recording* sequence_;
  Lens lens_;
  std::vector<Lens> known_lenses_;  // For each frame, if the poses are known.
  std::vector<int> keyframes_;
  std::vector<int> references_;
  std::vector<std::vector<int>> track_ids_;      // By frame and feature; -1 for none.
  std::vector<std::vector<Feature>> corrected_;  // The features of each frame in which any keypoint has been moved.
  std::vector<double> ranges_;
  std::vector<Track> tracks_;
};

/// The descriptor with the least total Hamming distance to the others.
std::size_t medoid_of(const std::vector<Descriptor>& descriptors);

}  // namespace tellonav::mapping
