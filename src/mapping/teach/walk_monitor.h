#pragma once

#include <bitset>
#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "flight_log/recording.h"
#include "mapping/teach/heat_budget.h"

namespace tellonav {

/// Monitors a walk while it is recorded, with no map and no calibration. It says what is still missing, and detects
/// when the drone is back on the floor. It has no clock of its own.
class WalkMonitor {
 public:
  WalkMonitor(double marker_size_m, const Pose& body_T_camera);

  void on_view(Size size, const Recording::View& view);
  void on_state(double time_s, const DroneState& state);
  /// Call it also while no frames come.
  void on_time(double time_s);

  /// It was lifted, and since then it has stood on the floor for 3 s, or the Tello has fallen silent.
  bool has_ended() const { return ended_; }
  /// Why it ended before the drone was put down. Otherwise it is empty.
  const std::string& cut_short() const { return cut_short_; }
  /// Whether the markers alone can make a map. Until then, features must be recorded too.
  bool has_enough_markers() const;
  struct Coverage {
    unsigned headings;  ///< A bit for each eighth of a turn that the drone has faced.
    double roll_share;  ///< Of the tipping that is needed.
    double pitch_share;
  };
  Coverage coverage() const;
  /// Such as "12 markers, 2 pauses, about 2:10 left at 74 C of 94".
  std::string progress() const;
  /// What to do next, in one line of ASCII.
  std::string advice() const;

 private:
  /// How long the markers, or else the features, have stayed where they are in the frame.
  class Stillness {
   public:
    explicit Stillness(float share_of_width) : share_(share_of_width) {}
    /// True if they have just moved.
    bool on_view(int width, const Recording::View& view);
    double duration_s(double now_s) const { return since_s_ ? now_s - *since_s_ : 0.0; }

   private:
    bool have_markers_moved(float reach_px, std::span<const Detection> detections) const;
    bool have_features_moved(float reach_px, std::span<const Feature> features) const;

    float share_;
    std::optional<double> since_s_;
    std::map<int, Quad> resting_;
    std::vector<Feature> resting_features_;
  };
  struct MarkerHistory {
    int frames = 0;
    int places = 0;  // The number of distinct viewpoints.
    std::set<int> neighbours;
    double time_s = 0.0;
    Pixel centre = Pixel::Zero();
    double height_m = 0.0;  // Above the camera's first position. It is the mean of `heights` estimates.
    int heights = 0;
  };

  bool hears_tello() const { return state_ && now_s_ - heard_at_s_ < 1.0; }
  bool uses_features() const { return now_s_ - features_at_s_ < 1.0; }
  void update_height(Size size, std::span<const Detection> detections);
  /// Nothing if neither the markers nor the range finder can tell.
  std::optional<bool> is_low() const;
  std::vector<int> unconnected() const;

  double marker_size_m_;
  Eigen::Matrix3d body_R_camera_;
  double now_s_ = 0.0;
  std::map<int, MarkerHistory> markers_;
  Stillness standing_{0.006F};
  Stillness pausing_{0.035F};
  bool stood_ = false;
  bool lifted_ = false;
  bool ended_ = false;
  std::string cut_short_;
  bool in_pause_ = false;
  int pauses_ = 0;
  double landmarks_at_s_ = -1e9;
  double features_at_s_ = -1e9;
  double low_since_s_ = 0.0;
  double too_fast_at_s_ = -1e9;
  std::optional<double> height_m_;

  std::optional<DroneState> state_;
  double heard_at_s_ = 0.0;
  HeatBudget heat_;
  DroneState resting_state_;
  double state_rests_since_s_ = 0.0;
  double floor_clearance_m_ = 0.0;
  Eigen::AlignedBox2d tilts_;
  std::bitset<8> headings_;
};

}  // namespace tellonav
