#include "landmarks/features/bands.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kStrips = 40;   // The number of rows that are sampled.
constexpr int kSamples = 21;  // The number of samples in each of those rows.
constexpr int kSamplePx = 8;
constexpr float kMaxStep = 1.4F;    // A larger ratio of brightness between two strips is taken for an edge in the room.
constexpr float kMinSwing = 1.25F;  // The ratio of brightness that counts as a rise or a fall.
constexpr int kMinSwings = 3;

using Profile = std::array<float, kStrips>;

int row_of(int strip, int height) { return strip * (height - 1) / (kStrips - 1); }

/// The illumination of each strip, relative to the first. An object changes only a few samples from one strip to the
/// next, while the illumination changes all of them, so the median ratio measures the illumination.
Profile light_of(const GreyView& image) {
  Profile light{1.0F};
  std::array<int, kSamples> above{};
  for (int strip = 0; strip < kStrips; ++strip) {
    const std::uint8_t* row = image.row(row_of(strip, image.height));
    std::array<float, kSamples> steps{};
    for (int i = 0; i < kSamples; ++i) {
      const std::uint8_t* first = row + i * (image.width - kSamplePx) / (kSamples - 1);
      int sum = kSamplePx;
      for (int x = 0; x < kSamplePx; ++x) sum += first[x];
      if (strip > 0) steps[i] = static_cast<float>(sum) / static_cast<float>(above[i]);
      above[i] = sum;
    }
    if (strip == 0) continue;
    std::nth_element(steps.begin(), steps.begin() + kSamples / 2, steps.end());
    const float step = steps[kSamples / 2];
    light[strip] = light[strip - 1] * (step < kMaxStep && step > 1.0F / kMaxStep ? step : 1.0F);
  }
  return light;
}

/// A window or a lamp makes the brightness rise and fall once. Bands make it do so repeatedly.
bool swings(const Profile& light) {
  int count = 0;
  int way = 0;
  float low = light[0];
  float high = light[0];
  for (const float now : light) {
    low = std::min(low, now);
    high = std::max(high, now);
    const int next = way <= 0 && now > kMinSwing * low ? 1 : (way >= 0 && high > kMinSwing * now ? -1 : way);
    if (next == way) continue;
    way = next;
    low = high = now;
    ++count;
  }
  return count >= kMinSwings;
}

}  // namespace

bool even_out_bands(const GreyView& image, GreyImage& even) {
  if (image.height < 2 * kStrips || image.width < kSamples * kSamplePx) return false;
  const Profile light = light_of(image);
  if (!swings(light)) return false;
  float mean = 0.0F;
  for (const float value : light) mean += value / kStrips;
  even.resize(image.width, image.height);
  std::uint8_t* out = even.pixels.data();
  for (int y = 0, strip = 0; y < image.height; ++y) {
    if (y > row_of(strip + 1, image.height)) ++strip;
    const int first = row_of(strip, image.height);
    const float share = static_cast<float>(y - first) / static_cast<float>(row_of(strip + 1, image.height) - first);
    const auto gain =
        static_cast<int>(256.0F * std::min(mean / std::lerp(light[strip], light[strip + 1], share), 4.0F));
    out = std::transform(image.row(y), image.row(y) + image.width, out,
                         [&](int grey) { return static_cast<std::uint8_t>(std::min((grey * gain + 128) >> 8, 255)); });
  }
  return true;
}

}  // namespace tellonav
