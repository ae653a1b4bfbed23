#include "landmarks/features/pyramid.h"

#include <numeric>

#include "landmarks/pixel_rows.h"

namespace tellonav {

void shrink_by(const GreyView& from, int factor, GreyImage& to) {
  to.resize(from.width / factor, from.height / factor);
  std::uint8_t* out = to.pixels.data();
  const int share = 65536 / (factor * factor);
  for (int y = 0; y < to.height; ++y) {
    for (int x = 0; x < to.width; ++x) {
      int sum = 0;
      for (int j = 0; j < factor; ++j) {
        const std::uint8_t* first = from.row(y * factor + j) + x * factor;
        sum = std::accumulate(first, first + factor, sum);
      }
      *out++ = static_cast<std::uint8_t>((sum * share + 32768) >> 16);
    }
  }
}

void Pyramid::set_image(const GreyView& image) {
  image_ = image;
  rows_.resize(std::size_t{9} * image.width);
  for (Storage& storage : levels_) storage.made = false;
}

void Pyramid::shrink(const GreyView& from, GreyImage& to) {
  // Bilinear, with positions in 65,536ths of a pixel.
  const int step_x = (from.width << 16) / to.width;
  const int step_y = (from.height << 16) / to.height;
  std::uint8_t* blend = rows_.data();
  std::uint8_t* out = to.pixels.data();
  for (int y = 0, at_y = (step_y - 65536) / 2; y < to.height; ++y, at_y += step_y) {
    blend_rows(from.row(at_y >> 16), from.row((at_y >> 16) + 1), (at_y >> 8) & 255, from.width, blend);
    int at_x = (step_x - 65536) / 2;
    for (const std::uint8_t* end = out + to.width; out != end; at_x += step_x) {
      const std::uint8_t* left = blend + (at_x >> 16);
      *out++ = static_cast<std::uint8_t>(left[0] + (((left[1] - left[0]) * (at_x & 65535) + 32768) >> 16));
    }
  }
}

void Pyramid::blur(const GreyView& from, GreyImage& to) {
  // Two boxes of four make the triangle 1 2 3 4 3 2 1, which is close to ORB's Gaussian and needs no multiplication.
  const int width = from.width;
  if (width < 7) return;
  const auto scratch = [&](int row) { return rows_.data() + std::ptrdiff_t{row} * width; };
  const auto across = [](const std::uint8_t* p) { return FourRows{p, p + 1, p + 2, p + 3}; };
  const auto ring = [&](int first, int y) {
    return FourRows{scratch(first + (y + 1) % 4), scratch(first + (y + 2) % 4), scratch(first + (y + 3) % 4),
                    scratch(first + y % 4)};
  };
  for (int y = 0; y < from.height; ++y) {
    average_rows(across(from.row(y)), width - 3, scratch(8));
    average_rows(across(scratch(8)), width - 6, scratch(y % 4));
    if (y >= 3) average_rows(ring(0, y), width - 6, scratch(4 + y % 4));
    if (y >= 6) average_rows(ring(4, y), width - 6, to.pixels.data() + std::ptrdiff_t{y - 3} * width + 3);
  }
}

const Pyramid::Level& Pyramid::level(int index) {
  Storage& storage = levels_[index];
  if (storage.made) return storage.level;
  GreyView sharp = image_;
  if (index > 0) {
    storage.sharp.resize(static_cast<int>(static_cast<float>(image_.width) / kScales[index]),
                         static_cast<int>(static_cast<float>(image_.height) / kScales[index]));
    shrink(level(std::max(index - 2, 0)).sharp, storage.sharp);  // So the even levels need none of the odd.
    sharp = storage.sharp.view();
  }
  storage.blurred.resize(sharp.width, sharp.height);
  blur(sharp, storage.blurred);
  storage.level = {sharp, storage.blurred.view(),
                   Pixel(static_cast<float>(image_.width) / static_cast<float>(sharp.width),
                         static_cast<float>(image_.height) / static_cast<float>(sharp.height))};
  storage.made = true;
  return storage.level;
}

}  // namespace tellonav
