#include "localize/vision.h"

#include <cstring>
#include <utility>

#include "localize/localizer.h"

namespace tellonav {
namespace {

/// A hash of eight rows. Sensor noise alone changes it.
std::uint32_t fingerprint(const GreyView& image) {
  std::uint32_t hash = 1;
  for (int i = 1; i < 16; i += 2) {
    const std::uint8_t* row = image.row(i * image.height / 16);
    for (int x = 0; x + 4 <= image.width; x += 4) {
      std::uint32_t word = 0;
      std::memcpy(&word, row + x, sizeof word);
      hash = hash * 16777619U + word;
    }
  }
  return hash;
}

}  // namespace

Vision::Vision(const MarkerMap& map, const Calibration& calibration) : map_(&map), calibration_(calibration) {}

Vision::~Vision() = default;

void Vision::reset() {
  if (localizer_) localizer_->reset();
}

Fix Vision::locate(const Frame& frame) {
  if (frame.image.width != width_ || frame.image.height != height_) {
    width_ = frame.image.width;
    height_ = frame.image.height;
    const auto fitted = resized(calibration_, width_, height_);
    localizer_ = fitted ? std::make_unique<Localizer>(*map_, *fitted) : nullptr;
  }
  if (!localizer_) {
    return {.problem = FixProblem::wrong_calibration, .exposed_at_s = frame.exposed_at_s, .frame = frame.index};
  }
  Fix fix = localizer_->locate(frame);
  const std::uint32_t current = fingerprint(frame.image);
  fix.repeated = std::exchange(last_fingerprint_, current) == current;
  return fix;
}

}  // namespace tellonav
