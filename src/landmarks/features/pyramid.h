#pragma once

#include <array>

#include "camera/image.h"
#include "landmarks/quad.h"

namespace tellonav {

/// Features are looked for in frames of about a drone camera's size. This is the whole factor that shrinks one to that.
inline int feature_shrink_factor(int width, int height) { return 1 + (std::max(width, height) - 1) / 1000; }
/// Each pixel of `to` is the mean of `factor` x `factor`.
void shrink_by(const GreyView& from, int factor, GreyImage& to);

/// A frame at ORB's eight scales, each sharp and blurred. A level is made only when it is first asked for.
class Pyramid {
 public:
  static constexpr int kLevels = 8;
  static constexpr std::array<float, kLevels> kScales{1.0F, 1.2F, 1.44F, 1.728F, 2.074F, 2.488F, 2.986F, 3.583F};

  struct Level {
    GreyView sharp;
    GreyView blurred;  ///< But for three pixels at each edge.
    Pixel scale;       ///< Pixels of the frame in one of its own.

    Pixel to_frame(const Pixel& p) const { return (p.array() + 0.5F) * scale.array() - 0.5F; }
  };

  /// The pixels must last while levels are in use.
  void set_image(const GreyView& image);
  const Level& level(int index);

 private:
  struct Storage {
    Level level;
    GreyImage sharp;
    GreyImage blurred;
    bool made = false;
  };

  void shrink(const GreyView& from, GreyImage& to);
  void blur(const GreyView& from, GreyImage& to);

  GreyView image_;
  std::array<Storage, kLevels> levels_;
  std::vector<std::uint8_t> rows_;  // Scratch, which stays in the cache.
};

}  // namespace tellonav
