// Multiple hypothesis testing for a calibration file that leaves out its image size or its lens model.
#pragma once

#include <vector>

#include "localize/refine.h"

namespace tellonav {

/// Such a file can be read in several ways. This class fits the pose again with each alternative lens hypothesis. The
/// alternatives that the residuals do not rule out increase the pose's sigma. Use it from one thread.
class LensHypotheses {
 public:
  /// `written` must suit frames of `width` x `height`. The localiser sees those frames reduced by the factor `shrink`.
  LensHypotheses(const Calibration& written, int width, int height, int shrink);

  /// Whether the next apply_to() needs the landmarks. On most frames of a video it does not.
  bool wants_landmarks() const;
  /// Increases the sigma of `fix`, and makes it weak if the calibration is too ambiguous.
  void apply_to(std::span<const Observation> landmarks, Fix& fix);
  /// An alternative that is far more probable than the calibration in use, or null.
  const Calibration* likelier() const;
  void reset();

 private:
  struct Hypothesis {
    Calibration calibration;
    Lens lens;  // For the shrunk frames.
    double prior;
    double cost = 0.0;
    double probability = 0.0;
  };

  void update_probabilities(std::span<const Observation> landmarks, const Pose& world_T_camera);

  std::vector<Hypothesis> hypotheses_;  // The first is in use.
  int poses_ = 0;
  double variance_ = 0.0;
};

}  // namespace tellonav
