#include "landmarks/features/corners.h"

#include <bit>
#include <cmath>

#include "landmarks/pixel_rows.h"

namespace tellonav {
namespace {

constexpr std::array kRingX{0, 1, 2, 3, 3, 3, 2, 1, 0, -1, -2, -3, -3, -3, -2, -1};
constexpr std::array kRingY{3, 3, 2, 1, 0, -1, -2, -3, -3, -3, -2, -1, 0, 1, 2, 3};

/// The ring's total difference from its centre, towards light (1) or dark (-1). It also sets a bit of `passing` for
/// each pixel that exceeds the threshold.
template <int Sign>
int ring_score(const std::uint8_t* centre, std::ptrdiff_t stride, int threshold, std::uint32_t& passing) {
  int score = 0;
  for (unsigned i = 0; i < 16; ++i) {
    const int difference = Sign * (centre[kRingY[i] * stride + kRingX[i]] - *centre);
    score += std::max(difference, 0);
    if (difference > threshold) passing |= 1U << i;
  }
  return score;
}

/// Zero unless nine consecutive pixels exceed the threshold.
template <int Sign>
int corner_score(const std::uint8_t* centre, std::ptrdiff_t stride, int threshold) {
  const auto passes = [&](int i) { return Sign * (centre[kRingY[i] * stride + kRingX[i]] - *centre) > threshold; };
  // Any nine consecutive pixels include at least one of each opposite pair.
  for (const int i : {0, 4, 2, 6}) {
    if (!passes(i) && !passes(i + 8)) return 0;
  }
  std::uint32_t ring = 0;
  const int score = ring_score<Sign>(centre, stride, threshold, ring);
  ring |= ring << 16U;
  std::uint32_t run = ring & (ring >> 1U);
  run &= run >> 2U;
  run &= run >> 4U;
  return (run & (ring >> 8U)) != 0 ? score : 0;
}

}  // namespace

std::vector<Corner>& CornerFinder::find(const GreyView& image, int left, int top, int width, int height,
                                        int threshold) {
  constexpr std::ptrdiff_t kPitch = kMaxSidePx + 2;
  const auto cell = [&](int x, int y) { return &scores_[(y - top + 1) * kPitch + x - left + 1]; };
  const std::ptrdiff_t stride = image.stride;
  const auto mark_corners = pixel_rows().mark_corners;
  all_.clear();
  peaks_.clear();
  // A border of one pixel is scored too, so that a score that keeps rising beyond the box is not taken for a peak.
  for (int y = top - 1; y <= top + height; ++y) {
    const std::uint8_t* row = image.row(y);
    const std::uint8_t* first = row + left - 1;
    for (auto likely = mark_corners(first, stride, width + 2, threshold); likely != 0; likely &= likely - 1) {
      const std::uint8_t* p = first + std::countr_zero(likely);
      int score = corner_score<1>(p, stride, threshold);
      if (score == 0) score = corner_score<-1>(p, stride, threshold);
      if (score == 0) continue;
      all_.push_back({static_cast<int>(p - row), y, score});
      *cell(all_.back().x, y) = static_cast<std::int16_t>(score);
    }
  }
  for (const Corner& c : all_) {
    if (c.x < left || c.y < top || c.x == left + width || c.y == top + height) continue;
    const std::int16_t* s = cell(c.x, c.y);
    if (*s > std::max({s[-kPitch - 1], s[-kPitch], s[-kPitch + 1], s[-1]}) &&
        *s >= std::max({s[1], s[kPitch - 1], s[kPitch], s[kPitch + 1]})) {
      peaks_.push_back(c);
    }
  }
  for (const Corner& c : all_) *cell(c.x, c.y) = 0;
  return peaks_;
}

Pixel subpixel_position(const GreyView& image, const Corner& corner) {
  const std::uint8_t* centre = image.row(corner.y) + corner.x;
  std::uint32_t ignored = 0;
  const auto score = ring_score<1>(centre, image.stride, 0, ignored) == corner.score ? ring_score<1> : ring_score<-1>;
  const auto offset = [&](std::ptrdiff_t step) {
    const int before = score(centre - step, image.stride, 0, ignored);
    const int after = score(centre + step, image.stride, 0, ignored);
    const int bend = std::max(2 * corner.score - before - after, 1);
    return std::clamp(0.5F * static_cast<float>(after - before) / static_cast<float>(bend), -0.6F, 0.6F);
  };
  return {static_cast<float>(corner.x) + offset(1), static_cast<float>(corner.y) + offset(image.stride)};
}

float corner_strength(const GreyView& image, const Corner& corner) {
  int xx = 0;
  int xy = 0;
  int yy = 0;
  for (int y = corner.y - 3; y <= corner.y + 3; ++y) {
    const std::uint8_t* p = image.row(y) + corner.x;
    for (int u = -3; u <= 3; ++u) {
      const int by_x = p[u + 1] - p[u - 1];
      const int by_y = p[u + image.stride] - p[u - image.stride];
      xx += by_x * by_x;
      xy += by_x * by_y;
      yy += by_y * by_y;
    }
  }
  const Pixel skew(static_cast<float>(xx - yy), static_cast<float>(2 * xy));
  const auto sum = static_cast<float>(xx + yy);
  return skew.norm() < 0.9F * sum ? sum - skew.norm() : 0.0F;
}

}  // namespace tellonav
