// Someone who carries the drone for `teach`.
#pragma once

#include <vector>

#include "flight/route.h"
#include "geometry/pose.h"

namespace tellonav::sim {

/// It lets the drone stand, carries it once round the room while turning and tipping it, walks the route, and puts it
/// back. It pauses at the first waypoint, the last, and each that has a hold_s. It is never quite still.
class Hand {
 public:
  static constexpr double kUsualTourS = 24.0;

  Hand(const Route& route, const Pose& standing, std::uint64_t seed, double tour_s = kUsualTourS);

  Pose world_T_body(double time_s) const;
  /// When it lets go for good.
  double duration_s() const { return keys_.back().time_s; }

 private:
  using Place = Eigen::Matrix<double, 6, 1>;  // Position, then roll, pitch and yaw.
  struct Key {
    double time_s;
    Place place;
  };
  struct Tremor {
    double hz;
    Place size;
    Place phase;
  };

  void move_to(const Eigen::Vector3d& position, double yaw_rad);
  void wait(double seconds) { keys_.push_back({duration_s() + seconds, keys_.back().place}); }
  Place on_tour(double share) const;

  Eigen::AlignedBox3d fence_;
  double height_m_;
  std::vector<Key> keys_;
  std::size_t tour_end_ = 0;  // The key that the tour leads to.
  std::vector<Tremor> tremors_;
};

}  // namespace tellonav::sim
