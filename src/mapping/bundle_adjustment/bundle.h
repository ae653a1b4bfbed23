// All that the joint adjustment moves, and what it is fitted to.
#pragma once

#include <map>
#include <set>

#include "landmarks/landmark_map.h"
#include "localize/refine.h"

namespace tellonav::mapping {

/// The camera and how it sits on the drone: first guesses, and the terms that correct them.
struct Rig {
  /// After the lens's terms. Those from kMount on rest on the Tello's attitude.
  enum Term { kFocal, kReadout = Lens::kTerms, kGrowth, kMount, kLateness = kMount + 3, kUp, kTerms = kUp + 2 };
  using Terms = Eigen::Matrix<double, kTerms, 1>;

  Calibration lens() const { return Lens::adjusted(first_lens, terms.head<Lens::kTerms>()); }
  double readout_s() const { return first_readout_s + terms[kReadout]; }
  Eigen::Matrix3d body_R_camera() const { return rotation_from_vector(terms.segment<3>(kMount)) * first_body_R_camera; }
  /// By which frames are older than their stamps, against the Tello's attitude.
  double lateness_s() const { return first_lateness_s + terms[kLateness]; }
  /// Into a frame whose z is up.
  Eigen::Matrix3d level_R_world() const {
    return rotation_from_vector({terms[kUp], terms[kUp + 1], 0.0}) * first_level_R_world;
  }
  bool is_free(int term) const { return doubts[term] > 0.0; }
  /// Whether the camera turned as the Tello said it did.
  bool has_attitude() const { return is_free(kUp); }

  Calibration first_lens;
  double first_readout_s = 0.0;
  Eigen::Matrix3d first_body_R_camera = Eigen::Matrix3d::Identity();
  double first_lateness_s = 0.0;
  Eigen::Matrix3d first_level_R_world = Eigen::Matrix3d::Identity();

  Terms terms = Terms::Zero();
  Terms doubts = Terms::Zero();  ///< Each term's sigma beforehand. With zero, it stays at zero.
  Terms sigmas = Terms::Zero();  ///< And afterwards.
};

/// A natural feature in a frame.
struct Keypoint {
  int point;  ///< Of the bundle; or -1 for one that is known to be at `position`.
  Pixel pixel;
  float scale;
  Eigen::Vector3f position = Eigen::Vector3f::Zero();
};

struct SurveyPoint {
  Eigen::Vector3d position;
  double guessed_range;  ///< From the first frame that sees it. It counts only where there is no parallax.
};

struct SurveyFrame {
  struct Attitude {
    Eigen::Matrix3d tello_R_body;  ///< Rig::first_lateness_s before the frame's stamp.
    int spell;                     ///< The Tello's heading drifts, so each spell has its own zero.
  };

  /// Moves the corners to where they were as the middle row was exposed, for that readout.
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

  std::vector<Detection> detections;
  double time_s = 0.0;
  std::map<int, Quad> shears;  ///< By id: how far a second of readout moves each corner.
  double undone_readout_s = 0.0;
  std::vector<Keypoint> spots;
  Vector6d velocity = Vector6d::Zero();  ///< The step of a second.
  std::optional<Attitude> attitude;
  int quarter_turns = 0;  ///< Clockwise, to make its picture upright.

  std::optional<Pose> world_T_camera;
  double sigma_m = 0.0;      ///< Of its position, from noise.
  double map_sigma_m = 0.0;  ///< And from the shape of a bundle of points, against the first frame and the furthest.
  bool held = false;         ///< As is one that sees nothing.
  std::optional<Pose> runner_up;  ///< Its other pose, while it is ambiguous.
  std::vector<Detection> used;    ///< Those of placed markers that agree with the pose.
};

struct Bundle {
  const Dictionary* dictionary = nullptr;
  std::map<int, Marker> markers;
  std::vector<SurveyPoint> points;
  std::set<int> fixed;
  std::map<int, Marker> priors;  ///< Where markers were said to be. One that is far from there is let go.
  Rig rig;
  bool shaken = false;  ///< By the propellers.
  double noise = 5.0;   ///< The corners' errors, in nominal sigmas. Each adjustment measures it for the next.
  std::map<int, double> variances;  ///< Of each free marker's x, y and z, summed.
};

}  // namespace tellonav::mapping
