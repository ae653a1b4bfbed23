#pragma once

#include "flight/drone_watch.h"

namespace tellonav {

/// How to get the drone down. Each way is tried for as long as it makes the drone sink.
class Landing {
 public:
  enum class Way {
    approach,  ///< Steered down by the sticks, for as long as the flight core says.
    brake,     ///< Steered away from the fence, since the Tello ignores its sticks once it is landing.
    command,   ///< `land`, with centred sticks unless it stays up.
    throttle,  ///< `land`, with the throttle down.
    centring,  ///< Centred sticks, often enough that one gets through.
    silence,   ///< Nothing, since any command would restart the Tello's own timer.
  };

  explicit Landing(double now_s = kNever, Way way = Way::command) : way_(way), began_at_s_(now_s) {}

  /// Call it at every tick. A Tello that is `taking_off` is known to ignore `land`.
  /// `must_brake` says that the drone is coasting towards the fence, and can be steered.
  void update(double now_s, const DroneWatch& drone, bool taking_off, bool must_brake);

  Way way() const { return way_; }
  /// Whether the horizontal sticks may be used.
  bool may_steer(double now_s) const;
  bool is_sinking(double now_s) const;
  /// The drone was seen to stay up.
  bool was_ignored() const { return ignored_; }

 private:
  void begin(double now_s, Way way);

  Way way_;
  double began_at_s_;
  double sank_at_s_ = kNever;
  std::optional<double> lowest_m_;
  double still_at_s_ = kNever;
  bool ignored_ = false;
  bool has_begun_ = false;
  bool silence_was_broken_ = false;
};

}  // namespace tellonav
