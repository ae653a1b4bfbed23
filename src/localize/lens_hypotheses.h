#pragma once

#include <vector>

#include "localize/refine.h"

namespace tellonav {

/// A calibration that leaves out its image size or its model can be read in several ways. This tries the others on each
/// pose's landmarks. Those that the residuals do not rule out widen its sigma. Use it from one thread.
class LensHypotheses {
 public:
  /// `written` must suit frames of that size, which are then shrunk by that factor.
  LensHypotheses(const Calibration& written, int width, int height, int shrink);

  /// Whether judge() is to have the next pose's landmarks. It does without on most frames of a video.
  bool wants_landmarks() const;
  void judge(std::span<const Observation> landmarks, Fix& fix);
  /// A reading that is far likelier than the one in use, or null.
  const Calibration* likelier() const;
  void reset();

 private:
  struct Reading {
    Calibration calibration;
    Lens lens;  // For the shrunk frames.
    double prior;
    double cost = 0.0;
    double belief = 0.0;
  };

  void weigh(std::span<const Observation> landmarks, const Pose& world_T_camera);

  std::vector<Reading> readings_;  // The first is in use.
  int poses_ = 0;
  double variance_ = 0.0;
};

}  // namespace tellonav
