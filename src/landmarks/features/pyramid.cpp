#include "landmarks/features/pyramid.h"

#include <numeric>

#include "landmarks/features/bands.h"
#include "landmarks/pixel_rows.h"

namespace tellonav {

constexpr int kHalvedLevel = 4;  // ORB has 2.07 here.
static_assert(Pyramid::kScales[kHalvedLevel] == 2.0F);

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

void resample(const GreyView& from, const Pixel& first, const Eigen::Matrix2f& steps, int side_px, std::uint8_t* to) {
  const Eigen::Matrix2i step = (65536.0F * steps).cast<int>();
  const std::uint8_t* pixels = from.pixels;
  const std::ptrdiff_t stride = from.stride;
  Eigen::Vector2i start = (65536.0F * first).cast<int>();
  for (int row = 0; row < side_px; ++row, start += step.col(1)) {
    int x = start.x();
    int y = start.y();
    for (const std::uint8_t* end = to + side_px; to != end; x += step(0, 0), y += step(1, 0)) {
      const std::uint8_t* upper = pixels + (y >> 16) * stride + (x >> 16);
      const std::uint8_t* lower = upper + stride;
      const int across = (x >> 8) & 255;
      const int top = 256 * upper[0] + (upper[1] - upper[0]) * across;
      const int bottom = 256 * lower[0] + (lower[1] - lower[0]) * across;
      *to++ = static_cast<std::uint8_t>((256 * top + (bottom - top) * ((y >> 8) & 255)) >> 16);
    }
  }
}

GreyView Pyramid::octave(int index) {
  for (; halves_made_ < index; ++halves_made_) halve(octave(halves_made_), halves_[halves_made_]);
  return index == 0 ? image_ : halves_[index - 1].view();
}

void Pyramid::set_image(const GreyView& image) {
  halves_made_ = 0;
  image_ = even_out_bands(image, even_) ? even_.view() : image;
  rows_.resize(row_scratch_size(image.width));
  for (Storage& storage : levels_) storage.made = false;
}

void shrink_rows(const GreyView& from, int first, int end, std::span<std::uint8_t> scratch, GreyImage& to) {
  // Bilinear, with positions in 65,536ths of a pixel.
  const int step_x = (from.width << 16) / to.width;
  const int step_y = (from.height << 16) / to.height;
  std::uint8_t* blend = scratch.data();
  std::uint8_t* out = to.pixels.data() + std::ptrdiff_t{first} * to.width;
  for (int y = first, at_y = (step_y - 65536) / 2 + first * step_y; y < end; ++y, at_y += step_y) {
    pixel_rows().blend(from.row(at_y >> 16), from.row((at_y >> 16) + 1), (at_y >> 8) & 255, from.width, blend);
    int at_x = (step_x - 65536) / 2;
    for (const std::uint8_t* row_end = out + to.width; out != row_end; at_x += step_x) {
      const std::uint8_t* left = blend + (at_x >> 16);
      *out++ = static_cast<std::uint8_t>(left[0] + (((left[1] - left[0]) * (at_x & 65535) + 32768) >> 16));
    }
  }
}

void blur_rows(const GreyView& from, int first, int end, std::span<std::uint8_t> scratch, GreyImage& to) {
  first = std::max(first, 3);
  const int rows = std::min(end, from.height - 3) - first;
  if (std::min(from.width, from.height) < 10 || rows <= 0) return;
  const std::uint8_t* in = from.row(first - 3);
  std::uint8_t* out = to.pixels.data() + std::ptrdiff_t{first} * from.width + 3;
  pixel_rows().blur(in, from.stride, (from.width - 6) & ~3, rows, scratch.data(), out, from.width);
  if (const int last = from.width - 10; last % 4 != 0)
    pixel_rows().blur(in + last, from.stride, 4, rows, scratch.data(), out + last, from.width);
}

const Pyramid::Level& Pyramid::level(int index) {
  Storage& storage = levels_[index];
  if (storage.made) return storage.level;
  GreyView sharp = image_;
  if (index == kHalvedLevel) {
    sharp = octave(1);
  } else if (index > 0) {
    storage.sharp.resize(static_cast<int>(static_cast<float>(image_.width) / kScales[index]),
                         static_cast<int>(static_cast<float>(image_.height) / kScales[index]));
    // So the even levels need none of the odd.
    shrink_rows(level(std::max(index - 2, 0)).sharp, 0, storage.sharp.height, rows_, storage.sharp);
    sharp = storage.sharp.view();
  }
  storage.blurred.resize(sharp.width, sharp.height);
  blur_rows(sharp, 0, sharp.height, rows_, storage.blurred);
  // Halving drops an odd row or column.
  const Pixel covered = index >= kHalvedLevel && index % 2 == 0 ? Pixel(image_.width & ~1, image_.height & ~1) : size();
  storage.level = {sharp, storage.blurred.view(), covered.cwiseQuotient(Pixel(sharp.width, sharp.height))};
  storage.made = true;
  return storage.level;
}

}  // namespace tellonav
