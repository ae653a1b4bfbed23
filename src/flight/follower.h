#pragma once

#include <optional>

#include "flight/controller.h"

namespace tellonav {

/// Moves the reference that the controller follows, no faster than this drone can or the fence allows.
class Follower {
 public:
  virtual ~Follower() = default;

  /// One tick. With `hold` the reference brakes and waits. `most_level_m_s` is as for steer().
  virtual void advance(double dt, const Estimate& estimate, bool hold, double most_level_m_s) = 0;
  /// Stops the reference dead, as near as it may be to where the drone is about to be.
  virtual void brake(const Estimate& estimate) = 0;
  /// The same after a time without steering.
  virtual void rejoin(const Estimate& estimate) = 0;

  /// How far the drone is from where it should be flying.
  virtual double path_error_m(const Estimate& estimate) const = 0;
  virtual bool has_arrived() const = 0;
  virtual bool is_stuck() const = 0;
  virtual const Reference& reference() const = 0;
};

}  // namespace tellonav
