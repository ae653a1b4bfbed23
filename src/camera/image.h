#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace tellonav {

/// Grey pixels that someone else owns.
struct GreyView {
  const std::uint8_t* pixels = nullptr;
  int width = 0;
  int height = 0;
  std::ptrdiff_t stride = 0;  ///< Bytes from one row to the next.

  const std::uint8_t* row(int y) const { return pixels + y * stride; }
  GreyView crop(int x, int y, int crop_width, int crop_height) const {
    return {row(y) + x, crop_width, crop_height, stride};
  }
};

struct GreyImage {
  std::vector<std::uint8_t> pixels;
  int width = 0;
  int height = 0;

  void resize(int new_width, int new_height) {
    width = new_width;
    height = new_height;
    pixels.resize(static_cast<std::size_t>(width) * height);
  }
  void assign(const GreyView& from) {
    resize(from.width, from.height);
    for (int y = 0; y < height; ++y) std::copy_n(from.row(y), width, pixels.data() + std::ptrdiff_t{y} * width);
  }
  GreyView view() const { return {pixels.data(), width, height, width}; }
};

struct Frame {
  GreyView image;
  double exposed_at_s = 0.0;  ///< The middle of the middle row's exposure, on the monotonic clock.
  double readout_s = 0.0;     ///< A rolling shutter's time from the first row to the last.
  std::int64_t index = 0;     ///< Counts dropped frames too.
  bool damaged = false;       ///< Part of it or of a reference frame was lost, and the decoder has filled that in.
  /// The most by which a stabiliser may have shifted its crop of the sensor's image. Zero for a rigid camera.
  double max_crop_shift_rad = 0.0;
  GreyView chroma;             ///< The Cb plane above the Cr plane, at any scale. It is empty if there is no colour.
  bool is_full_range = false;  ///< Of a frame with colour. Otherwise black is 16 and white 235.
  GreyView large_image;        ///< The same exposure at a higher resolution, if that was asked for and can be had.
  GreyView large_chroma;
};

}  // namespace tellonav
