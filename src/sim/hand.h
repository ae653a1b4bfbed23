// A simulated person who carries the drone for `teach`: keyframes with smooth interpolation, plus sinusoidal tremor.
#pragma once

#include <vector>

#include "sim/detours.h"
#include "sim/scenario.h"

namespace tellonav::sim {

/// The hand lets the drone stand, carries it once round the room while turning and tilting it, follows the route, and
/// puts it back. It pauses at the first waypoint, at the last, and at each that has a hold_s. It keeps away from the
/// furniture.
class Hand {
 public:
  static constexpr double kDefaultTourS = 24.0;

  static constexpr double kDefaultWideTourS = 40.0;

  Hand(const Setup& setup, const Pose& standing, const Scenario& scenario);

  Pose world_T_body(double time_s) const;
  /// The time at which it has put the drone back.
  double duration_s() const { return keyframes_.back().time_s; }

 private:
  using PoseVector = Eigen::Matrix<double, 6, 1>;  // Position, then roll, pitch and yaw.
  struct Keyframe {
    double time_s;
    PoseVector pose;
  };
  struct Tremor {
    double hz;
    PoseVector size;
    PoseVector phase;
  };

  void move_straight_to(const Eigen::Vector3d& position, double yaw_rad);
  void move_to(const Eigen::Vector3d& position, double yaw_rad);
  void wait(double seconds) { keyframes_.push_back({duration_s() + seconds, keyframes_.back().pose}); }
  PoseVector on_tour(double share) const;

  bool is_wide_;
  Eigen::AlignedBox3d loop_;  // The tour touches its four sides.
  double height_m_;
  Detours detours_;
  std::vector<Eigen::Vector3d> tour_;  // At even shares. It is empty if no furniture is in the way.
  std::vector<Keyframe> keyframes_;
  std::size_t tour_end_ = 0;  // The index of the keyframe that ends the tour.
  std::vector<Tremor> tremors_;
};

}  // namespace tellonav::sim
