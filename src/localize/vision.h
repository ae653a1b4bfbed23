#pragma once

#include <memory>

#include "camera/image.h"
#include "localize/lens_hypotheses.h"
#include "localize/timing.h"

namespace tellonav {

class Localizer;
class LandmarkMap;

/// Whether even the brightest 5 % of the image, where white paper would be, is nearly black.
bool is_too_dark(const GreyView& image);

/// The localiser as the programs use it: it fits the calibration to whatever frames arrive, and notices a frozen
/// camera. Use it from one thread.
class Vision {
 public:
  /// The map must outlive it.
  Vision(const LandmarkMap& map, const Calibration& calibration, Timing timing = Timing::offline);
  ~Vision();

  Fix locate(const Frame& frame);

  /// An alternative lens hypothesis that fits the frames so far much better than the calibration, or null.
  const Calibration* likelier_calibration() const { return lens_hypotheses_ ? lens_hypotheses_->likelier() : nullptr; }

  /// Treats the next frame as unrelated to those before.
  void reset();

 private:
  const LandmarkMap* map_;
  Calibration calibration_;
  Timing timing_;
  int width_ = 0;
  int height_ = 0;
  int shrink_ = 1;
  GreyImage shrunk_;
  std::unique_ptr<Localizer> localizer_;  // Null while the calibration does not fit.
  std::optional<LensHypotheses> lens_hypotheses_;
  std::vector<Observation> observations_;
  std::uint32_t last_fingerprint_ = 0;
};

}  // namespace tellonav
