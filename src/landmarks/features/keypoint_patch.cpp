#include "landmarks/features/keypoint_patch.h"

namespace tellonav {

KeypointPatch KeypointPatch::cut(Pyramid& pyramid, const Feature& feature) {
  const auto index =
      std::find(Pyramid::kScales.begin(), Pyramid::kScales.end(), feature.scale) - Pyramid::kScales.begin();
  const Pyramid::Level& level = pyramid.level(static_cast<int>(index));
  const Pixel first = (feature.pixel.array() + 0.5F - kMiddle * feature.scale) / level.scale.array() - 0.5F;
  const Pixel steps = feature.scale * level.scale.cwiseInverse();
  std::array<std::uint8_t, std::size_t{kSide} * kSide> pixels{};
  resample(level.sharp, first, steps.asDiagonal(), kSide, pixels.data());

  const auto [darkest, lightest] = std::minmax_element(pixels.begin(), pixels.end());
  const int gain = (15 << 16) / std::max(*lightest - *darkest, 1);
  const auto stretched = [&, black = *darkest](int grey) { return ((grey - black) * gain + (1 << 15)) >> 16; };
  KeypointPatch patch{};
  for (std::size_t i = 0; i < patch.bytes.size(); ++i)
    patch.bytes[i] = static_cast<std::uint8_t>(stretched(pixels[2 * i]) + 16 * stretched(pixels[2 * i + 1]));
  return patch;
}

}  // namespace tellonav
