// A simulated person who carries the drone for `teach`: keyframes with smooth interpolation, plus sinusoidal tremor.
#pragma once

#include <vector>

#include "flight/route.h"
#include "geometry/pose.h"

namespace tellonav::sim {

/// The hand lets the drone stand, carries it once round the room while turning and tilting it, follows the route, and
/// puts it back. It pauses at the first waypoint, at the last, and at each that has a hold_s.
class Hand {
 public:
  static constexpr double kDefaultTourS = 24.0;

  Hand(const Route& route, const Pose& standing, std::uint64_t seed, double tour_s = kDefaultTourS);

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

  void move_to(const Eigen::Vector3d& position, double yaw_rad);
  void wait(double seconds) { keyframes_.push_back({duration_s() + seconds, keyframes_.back().pose}); }
  PoseVector on_tour(double share) const;

  Eigen::AlignedBox3d fence_;
  double height_m_;
  std::vector<Keyframe> keyframes_;
  std::size_t tour_end_ = 0;  // The index of the keyframe that ends the tour.
  std::vector<Tremor> tremors_;
};

}  // namespace tellonav::sim
