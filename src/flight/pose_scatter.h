#pragma once

#include <Eigen/Core>

#include "flight/ring.h"

namespace tellonav {

/// Measures the noise of the positions, by how far each lies from the line through the two before it. A single frame
/// can understate its noise: in front of a flat wall, an error that is not modelled can fit well from another place.
class PoseScatter {
 public:
  void on_position(double time_s, const Eigen::Vector3d& position);
  /// The variance on each axis. It is zero until there are enough positions. It comes from a median, so that a jump
  /// in the position does not count as noise.
  Eigen::Vector3d variance() const;

 private:
  static constexpr std::size_t kWindow = 9;  // A guess: about a third of a second.

  struct Sample {
    double time_s = 0.0;
    Eigen::Vector3d position = Eigen::Vector3d::Zero();
  };
  Ring<Sample, 2> last_;
  Ring<Eigen::Vector3f, kWindow> squares_;  // Each is an estimate of the variance.
};

}  // namespace tellonav
