// The data of a bundle adjustment: its unknowns, their priors, and the observations that they are fitted to.
#pragma once

#include <map>
#include <set>
#include <utility>

#include "geometry/angles.h"
#include "landmarks/landmark_map.h"
#include "localize/refine.h"
#include "mapping/bundle_adjustment/attitude_track.h"

namespace tellonav::mapping {

/// The least sigma of an attitude. A guess: the Tello rounds to whole degrees, and its acceleration adds error.
inline constexpr double kAttitudeSigmaRad = radians(0.6);
/// Of the rotation between two attitudes, from their rounding to whole degrees alone.
inline constexpr double kRoundedTurnSigmaRad = radians(0.4);

/// The camera and its mounting on the drone: initial values, and the terms that correct them.
struct Rig {
  /// Indices of the terms. The lens's terms come first. Those from kMount on can be estimated only with the Tello's
  /// attitude.
  enum Term { kFocal, kReadout = Lens::kTerms, kGrowth, kMount, kTimeOffset = kMount + 3, kUp, kTerms = kUp + 2 };
  using Terms = Eigen::Matrix<double, kTerms, 1>;

  Calibration lens() const { return Lens::adjusted(initial_lens, terms.head<Lens::kTerms>()); }
  double readout_s() const { return initial_readout_s + terms[kReadout]; }
  Eigen::Matrix3d body_R_camera() const {
    return rotation_from_vector(terms.segment<3>(kMount)) * initial_body_R_camera;
  }
  /// How much older the frames are than their timestamps say, measured against the Tello's attitude.
  double time_offset_s() const { return initial_time_offset_s + terms[kTimeOffset]; }
  /// The rotation into a coordinate frame whose z is up.
  Eigen::Matrix3d level_R_world() const {
    return rotation_from_vector({terms[kUp], terms[kUp + 1], 0.0}) * initial_level_R_world;
  }
  bool is_free(int term) const { return prior_sigmas[term] > 0.0; }
  /// Whether the camera turned as the Tello said it did.
  bool has_attitude() const { return is_free(kUp); }
  bool is_stabilised() const { return found_stabilised.value_or(configured_as_stabilised); }

  Calibration initial_lens;
  double initial_readout_s = 0.0;
  Eigen::Matrix3d initial_body_R_camera = Eigen::Matrix3d::Identity();
  double initial_time_offset_s = 0.0;
  Eigen::Matrix3d initial_level_R_world = Eigen::Matrix3d::Identity();

  bool configured_as_stabilised = false;
  std::optional<bool> found_stabilised;  ///< Nothing while the attitude has not shown it.
  Stabiliser stabiliser;
  bool mount_yaw_is_nuisance = false;  ///< It is fitted, but it may be the stabiliser's and not the mount's.

  Terms terms = Terms::Zero();
  Terms prior_sigmas = Terms::Zero();  ///< Each term's prior sigma. A term with zero is held at zero.
  Terms sigmas = Terms::Zero();        ///< Each term's posterior sigma.
};

/// An observation of a natural feature in a frame.
struct Keypoint {
  int point;  ///< An index into Bundle::points; or -1 for a point that is fixed at `position`.
  Pixel pixel;
  float scale;
  Eigen::Vector3f position = Eigen::Vector3f::Zero();
};

struct SurveyPoint {
  Eigen::Vector3d position;
  /// A weak prior on its distance from the first frame that observes it. It matters only without parallax.
  double guessed_range;
  double guess_sigma = 1.0;  ///< Of the inverse of that range, as a share of it.
};

struct SurveyFrame {
  struct Attitude {
    Eigen::Matrix3d tello_R_body;  ///< Rig::initial_time_offset_s before the frame's stamp.
    int interval;                  ///< The Tello's heading drifts, so each interval of time has its own heading offset.
    Eigen::Array3d sigmas_rad = Eigen::Array3d::Constant(kAttitudeSigmaRad);  ///< About the body's axes.
    /// If the bundle has crop shifts: the downward one that the stabiliser's model expects, and its sigma.
    std::optional<std::pair<double, double>> crop_shift_y = std::nullopt;
  };

  /// Corrects the markers' corners for a rolling shutter with this readout time: moves them to where they were when the
  /// middle row was exposed.
  void undo_readout(double readout_s) {
    const auto more_s = static_cast<float>(readout_s - undone_readout_s);
    undone_readout_s = readout_s;
    for (std::vector<Detection>* list : {&detections, &used}) {
      for (Detection& detection : *list) {
        const auto shear = shears.find(detection.id);
        for (std::size_t i = 0; i < 4 && shear != shears.end(); ++i) detection.corners[i] -= more_s * shear->second[i];
      }
    }
  }

  /// Corrects the corners and keypoints for a crop that has moved the principal point by this much.
  void undo_crop_shift(const Pixel& shift) {
    const Pixel more = shift - std::exchange(crop_shift, shift);
    for (std::vector<Detection>* list : {&detections, &used}) {
      for (Detection& detection : *list) {
        for (Pixel& corner : detection.corners) corner -= more;
      }
    }
    for (Keypoint& keypoint : keypoints) keypoint.pixel -= more;
  }

  /// The prior on what is still to be added to crop_shift: the errors that it has now, and their sigmas.
  std::pair<Eigen::Array2d, Eigen::Array2d> crop_shift_prior(const Eigen::Array2d& usual_sigmas_px) const {
    if (!attitude || !attitude->crop_shift_y) return {crop_shift.cast<double>(), usual_sigmas_px};
    const auto [expected_px, sigma_px] = *attitude->crop_shift_y;
    return {{crop_shift.x(), crop_shift.y() - expected_px}, {usual_sigmas_px.x(), sigma_px}};
  }

  /// The camera's motion while a frame is read out, as in localize/rolling_shutter.h.
  Vector6d shutter_motion(double readout_s) const {
    Vector6d motion = readout_s * velocity;
    motion.tail<3>() += readout_turn;
    return motion;
  }

  std::vector<Detection> detections;
  double time_s = 0.0;
  std::map<int, Quad> shears;  ///< For each marker's id: how far its corners move for each second of readout time.
  double undone_readout_s = 0.0;
  Pixel crop_shift = Pixel::Zero();  ///< It has been undone.
  std::vector<Keypoint> keypoints;
  Vector6d velocity = Vector6d::Zero();  ///< Linear and angular, in the world frame.
  /// The rotation during the readout that `velocity` does not explain, as a vector in the world frame.
  Eigen::Vector3d readout_turn = Eigen::Vector3d::Zero();
  std::optional<Attitude> attitude;
  int quarter_turns = 0;  ///< Clockwise, to make its picture upright.

  std::optional<Pose> world_T_camera;
  double sigma_m = 0.0;  ///< The sigma of its position that comes from image noise.
  /// The sigma that comes from the map's own uncertainty. See sfm/map_uncertainty.h.
  double map_sigma_m = 0.0;
  bool held = false;              ///< Its pose is not adjusted. A frame with no observations is held too.
  std::optional<Pose> runner_up;  ///< The second solution, while its pose is ambiguous.
  std::vector<Detection> used;    ///< The detections of mapped markers that agree with the pose.
};

/// The frames that have a pose.
inline std::vector<SurveyFrame*> registered_in(std::vector<SurveyFrame>& frames) {
  std::vector<SurveyFrame*> placed;
  for (SurveyFrame& frame : frames) {
    if (frame.world_T_camera) placed.push_back(&frame);
  }
  return placed;
}

struct Bundle {
  bool has_crop_shifts() const { return crop_shift_sigmas_px.any(); }

  const Dictionary* dictionary = nullptr;
  std::map<int, Marker> markers;
  std::vector<SurveyPoint> points;
  std::set<int> fixed;
  /// The markers' prior poses. A robust loss releases a marker that is far from its prior.
  std::map<int, Marker> priors;
  Rig rig;
  bool models_vibration = false;  ///< Each frame also has unknowns for the propellers' vibration.
  /// If it is not zero, each frame's readout_turn is an unknown with this prior sigma. Not with `models_vibration`.
  double readout_turn_sigma_rad = 0.0;
  /// If it is not zero, each frame's crop_shift is an unknown with these prior sigmas.
  Eigen::Array2d crop_shift_sigmas_px = Eigen::Array2d::Zero();
  /// The corners' errors, in nominal sigmas. It starts as a guess, and each adjustment measures it for the next.
  double noise = 5.0;
  std::map<int, double> variances;  ///< For each free marker: the sum of the variances of x, y and z.
  /// If there are points: a matrix R with six columns for each frame, such that R'R is the covariance of their steps.
  Eigen::MatrixXd pose_covariance_root;
};

}  // namespace tellonav::mapping
