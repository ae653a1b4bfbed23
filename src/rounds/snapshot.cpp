#include "rounds/snapshot.h"

#include "localize/fix.h"

namespace tellonav {
namespace {

/// Stretches the levels about `fixed` by 255 over `range`, and moves that level to `to`.
std::array<std::uint8_t, 256> levels_of(int fixed, int range, int to) {
  std::array<std::uint8_t, 256> levels{};
  for (int i = 0; i < 256; ++i)
    levels[i] = static_cast<std::uint8_t>(std::clamp<long>(to + std::lround((i - fixed) * 255.0 / range), 0, 255));
  return levels;
}

}  // namespace

void Snapshot::copy(const Frame& frame, const Fix& fix, Detail wanted) {
  detail = wanted;
  const bool is_large = detail == Detail::large && frame.large_image.pixels != nullptr;
  grey.assign(is_large ? frame.large_image : frame.image);
  chroma.assign(detail == Detail::grey ? GreyView() : (is_large ? frame.large_chroma : frame.chroma));
  is_full_range = frame.is_full_range;
  lens_terms = fix.lens_terms;
  index = frame.index;
  exposed_at_s = frame.exposed_at_s;
  world_T_camera = fix.status == FixStatus::ok ? std::optional(fix.world_T_camera) : std::nullopt;
}

Raster Snapshot::to_raster(bool wants_colour) const {
  if (!wants_colour || chroma.pixels.empty()) return {grey.width, grey.height, 1, grey.pixels};
  const auto luma_levels = levels_of(is_full_range ? 0 : 16, is_full_range ? 255 : 219, 0);
  const auto chroma_levels = levels_of(128, is_full_range ? 255 : 224, 128);
  std::vector<int> columns(grey.width);
  for (int x = 0; x < grey.width; ++x) columns[x] = x * chroma.width / grey.width;
  Raster raster{grey.width, grey.height, 3, std::vector<std::uint8_t>(3 * grey.pixels.size())};
  std::uint8_t* out = raster.pixels.data();
  const int rows = chroma.height / 2;
  for (int y = 0; y < grey.height; ++y) {
    const std::uint8_t* luma = grey.view().row(y);
    const std::uint8_t* cb = chroma.view().row(y * rows / grey.height);
    const std::uint8_t* cr = chroma.view().row(rows + y * rows / grey.height);
    for (int x = 0; x < grey.width; ++x) {
      *out++ = luma_levels[luma[x]];
      *out++ = chroma_levels[cb[columns[x]]];
      *out++ = chroma_levels[cr[columns[x]]];
    }
  }
  return raster;
}

}  // namespace tellonav
