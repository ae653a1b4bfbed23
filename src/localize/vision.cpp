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

bool is_too_dark(const GreyView& image) {
  constexpr int kSamples = 24;   // In each direction.
  constexpr int kMinWhite = 30;  // A guess, in grey levels.
  int bright = 0;
  for (int i = 1; i < kSamples; ++i) {
    const std::uint8_t* row = image.row(i * image.height / kSamples);
    for (int j = 1; j < kSamples; ++j) bright += static_cast<int>(row[j * image.width / kSamples] >= kMinWhite);
  }
  return 20 * bright < kSamples * kSamples;
}

Vision::Vision(const LandmarkMap& map, const Calibration& calibration, Timing timing)
    : map_(&map), calibration_(calibration), timing_(timing) {}

Vision::~Vision() = default;

void Vision::reset() {
  if (localizer_) localizer_->reset();
  if (lens_hypotheses_) lens_hypotheses_->reset();
}

Fix Vision::locate(const Frame& frame) {
  if (frame.image.width != width_ || frame.image.height != height_) {
    width_ = frame.image.width;
    height_ = frame.image.height;
    const auto fitted = resized(calibration_, width_, height_);
    shrink_ = map_->features() != nullptr ? feature_shrink_factor(width_, height_) : 1;
    localizer_ = fitted ? std::make_unique<Localizer>(*map_, shrunk(*fitted, shrink_), timing_) : nullptr;
    lens_hypotheses_ = fitted ? std::optional(LensHypotheses(calibration_, width_, height_, shrink_)) : std::nullopt;
  }
  if (!localizer_ || !lens_hypotheses_) {
    return {.problem = FixProblem::wrong_calibration, .exposed_at_s = frame.exposed_at_s, .frame = frame.index};
  }
  Frame fitted = frame;
  if (shrink_ > 1) {
    shrink_by(frame.image, shrink_, shrunk_);
    fitted.image = shrunk_.view();
  }
  Fix fix = localizer_->locate(fitted);
  if (fix.status != FixStatus::lost) {
    observations_.clear();
    if (lens_hypotheses_->wants_landmarks()) localizer_->list_observations(fix, observations_);
    lens_hypotheses_->apply_to(observations_, fix);
  }
  fix.rms_px *= shrink_;
  fix.suspects.light = fix.status != FixStatus::ok && is_too_dark(frame.image);
  fix.width = width_;
  fix.height = height_;
  for (Outlines* outlines : {&fix.found, &fix.expected}) {
    for (int i = 0; i < outlines->count && shrink_ > 1; ++i) {
      for (Pixel& corner : outlines->items[i].corners) corner = (corner.array() + 0.5F) * shrink_ - 0.5F;
    }
  }
  const auto enlarge = [&](auto* sample) {
    if (sample == nullptr) return;
    for (auto& keypoint : sample->all()) {
      keypoint.pixel = (keypoint.pixel.array() + 0.5F) * shrink_ - 0.5F;
      keypoint.scale *= static_cast<float>(shrink_);
    }
  };
  enlarge(std::get_if<PointObservations>(&fix.sample));
  enlarge(std::get_if<KeyframeFeatures>(&fix.sample));
  const std::uint32_t current = fingerprint(frame.image);
  fix.repeated = std::exchange(last_fingerprint_, current) == current;
  return fix;
}

}  // namespace tellonav
