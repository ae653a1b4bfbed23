// The image pyramid in which features are detected and tracked.
#pragma once

#include <array>
#include <span>

#include "camera/image.h"
#include "landmarks/quad.h"

namespace tellonav {

/// Features are extracted from frames of at most 1,000 pixels a side, like a drone camera's. This is the whole factor
/// that shrinks a larger frame to that.
inline int feature_shrink_factor(int width, int height) { return 1 + (std::max(width, height) - 1) / 1000; }
/// Each pixel of `to` is the mean of `factor` x `factor`.
void shrink_by(const GreyView& from, int factor, GreyImage& to);

/// Fills a square of `side_px` by bilinear sampling. It starts at `first`, and the columns of `steps` are the steps
/// along a row and down a column. Bounds are not checked.
void resample(const GreyView& from, const Pixel& first, const Eigen::Matrix2f& steps, int side_px, std::uint8_t* to);

/// The bytes of `scratch` that the next two functions need, for a `from` of this width.
inline std::size_t row_scratch_size(int width) { return std::size_t{8} * (width + 8); }
/// Fills the rows of `to` from `first` to before `end` by bilinear sampling. `to` has its size, which is smaller.
void shrink_rows(const GreyView& from, int first, int end, std::span<std::uint8_t> scratch, GreyImage& to);
/// Fills those rows of `to`, which has the same size, except within three pixels of an edge.
void blur_rows(const GreyView& from, int first, int end, std::span<std::uint8_t> scratch, GreyImage& to);

/// A frame at ORB's eight scales, each both sharp and blurred. It also has octaves (the frame halved once and twice),
/// which are far cheaper to make. Each image is made only when it is first asked for.
class Pyramid {
 public:
  static constexpr int kLevels = 8;
  static constexpr std::array<float, kLevels> kScales{1.0F, 1.2F, 1.44F, 1.728F, 2.0F, 2.488F, 2.986F, 3.583F};

  struct Level {
    GreyView sharp;
    GreyView blurred;  ///< Not valid within three pixels of an edge.
    Pixel scale;       ///< The size of one of its pixels, in pixels of the frame.

    Pixel to_frame(const Pixel& p) const { return (p.array() + 0.5F) * scale.array() - 0.5F; }
  };

  /// The pixels must last while levels are in use. Any bands from flickering lamps are evened out.
  void set_image(const GreyView& image);
  Pixel size() const { return {image_.width, image_.height}; }
  const Level& level(int index);
  GreyView octave(int index);

  static int octave_for(float scale) { return scale < 1.45F ? 0 : scale < 2.9F ? 1 : 2; }
  static Pixel to_octave(const Pixel& p, int index) {
    return (p.array() + 0.5F) * (0.25F * static_cast<float>(4 >> index)) - 0.5F;
  }
  static Pixel from_octave(const Pixel& p, int index) {
    return (p.array() + 0.5F) * static_cast<float>(1 << index) - 0.5F;
  }

 private:
  struct Storage {
    Level level;
    GreyImage sharp;
    GreyImage blurred;
    bool made = false;
  };

  GreyView image_;
  GreyImage even_;
  std::array<Storage, kLevels> levels_;
  std::array<GreyImage, 2> halves_;
  int halves_made_ = 0;
  std::vector<std::uint8_t> rows_;  // Scratch, which stays in the cache.
};

}  // namespace tellonav
