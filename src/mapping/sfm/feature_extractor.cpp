#include "mapping/sfm/feature_extractor.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kFeaturesInATrackedView = 1200;  // Each is in the bundle adjustment, and in the log of a walk.
constexpr int kFeaturesInAPosedView = 1500;
constexpr double kViewPeriodS = 0.145;
constexpr double kMirrorPeriodS = 1.5;

/// Smooths with the kernel [1 2 1] in each direction. In poor light, this lets about 50 % more features be found again
/// in a second frame.
void soften(const GreyView& from, GreyImage& to) {
  to.resize(from.width, from.height);
  std::uint8_t* out = to.pixels.data();
  for (int y = 0; y < from.height; ++y) {
    const std::uint8_t* above = from.row(std::max(y - 1, 0));
    const std::uint8_t* below = from.row(std::min(y + 1, from.height - 1));
    const auto column = [&](int x) { return above[x] + 2 * from.row(y)[x] + below[x]; };
    for (int x = 0, left = column(0), middle = left; x < from.width; ++x) {
      const int right = column(std::min(x + 1, from.width - 1));
      *out++ = static_cast<std::uint8_t>((left + 2 * middle + right + 8) >> 4);
      left = std::exchange(middle, right);
    }
  }
}

}  // namespace

std::vector<Feature> FeatureExtractor::features_of(const GreyView& image, int factor,
                                                   std::vector<KeypointPatch>* patches) {
  pyramid_.set_image(image);
  std::vector<Feature> features =
      search_.find_all(pyramid_, is_tracked_ ? kFeaturesInATrackedView : kFeaturesInAPosedView);
  for (Feature& feature : features) {
    if (patches != nullptr) patches->push_back(KeypointPatch::cut(pyramid_, feature));
    feature.pixel = (feature.pixel.array() + 0.5F) * factor - 0.5F;
    feature.scale *= static_cast<float>(factor);
  }
  return features;
}

void FeatureExtractor::take(const GreyView& image, Recording::View& view) {
  due_s_ = view.time_s + kViewPeriodS;
  const int factor = feature_shrink_factor(image.width, image.height);
  if (factor > 1) shrink_by(image, factor, shrunk_);
  GreyView small = factor > 1 ? shrunk_.view() : image;
  if (is_tracked_) {
    soften(small, soft_);
    small = soft_.view();
  }
  view.has_features = true;
  view.features = features_of(small, factor, is_tracked_ ? &view.patches : nullptr);
  if (!is_tracked_ || view.time_s < mirror_due_s_) return;
  mirror_due_s_ = view.time_s + kMirrorPeriodS;
  turned_.resize(small.width, small.height);
  for (int y = 0; y < small.height; ++y)
    std::reverse_copy(small.row(y), small.row(y) + small.width, &turned_.pixels[std::size_t{1} * y * small.width]);
  view.mirrored = features_of(turned_.view(), factor, nullptr);
}

}  // namespace tellonav::mapping
