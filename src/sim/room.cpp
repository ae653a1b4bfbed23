#include "sim/room.h"

#include <algorithm>
#include <numeric>

#include "rounds/codec.h"
#include "sim/random.h"

namespace tellonav::sim {
namespace {

constexpr int kSize = Room::kTextureSize;

class Canvas {
 public:
  explicit Canvas(int grey) : texels_(static_cast<std::size_t>(kSize) * kSize, static_cast<std::uint8_t>(grey)) {}

  std::uint8_t& at(int x, int y) { return texels_[(y & (kSize - 1)) * kSize + (x & (kSize - 1))]; }

  template <typename Shade>
  void paint(int x, int y, int width, int height, Shade shade) {
    for (int j = 0; j < height; ++j) {
      for (int i = 0; i < width; ++i) {
        std::uint8_t& texel = at(x + i, y + j);
        texel = static_cast<std::uint8_t>(std::clamp<int>(shade(i, j, texel), 0, 255));
      }
    }
  }

  /// Returns the texels with the first row repeated at the end, so that interpolation needs no wrapping.
  std::vector<std::uint8_t> take() {
    for (int i = 0; i <= kSize; ++i) texels_.push_back(texels_[i]);
    return std::move(texels_);
  }

 private:
  std::vector<std::uint8_t> texels_;
};

/// Paints one object on a wall. Most are dark and rectangular, which is what distracts a marker detector.
void add_clutter(Canvas& canvas, Random& random) {
  const int x = random.below(kSize);
  const int y = random.below(kSize);
  const int width = 10 + random.below(80);
  const int height = 10 + random.below(80);
  const int dark = 25 + random.below(70);
  const int light = 130 + random.below(100);
  const int pitch = 4 + random.below(8);
  const std::uint64_t pattern = random.next();
  const auto cell = [&](int i, int j) { return Random(pattern, (j / pitch) * 64 + i / pitch); };
  const auto rim = [&](int i, int j) { return std::min({i, j, width - 1 - i, height - 1 - j}); };
  const int kind = random.below(7);
  canvas.paint(x, y, width, height, [&](int i, int j, int under) {
    switch (kind) {
      case 0: return dark;                                                          // A screen.
      case 1: return rim(i, j) < 3 ? dark : dark + cell(i, j).below(light - dark);  // A framed picture.
      case 2: return (i / pitch + j / pitch) % 2 == 0 ? dark : light;               // Tiles.
      case 3: return dark + cell(i, 0).below(light - dark);                         // Books.
      case 4: return rim(i, j) > 4 && j % 5 < 2 && cell(i, j * pitch / 5).chance(0.8) ? dark + 30 : 225;  // A notice.
      case 5: return std::hypot(2.0 * i / width - 1, 2.0 * j / height - 1) < 1 ? dark + 40 : under;       // A stain.
      default: return under - 22;                                                                         // A shadow.
    }
  });
}

std::vector<std::uint8_t> make_texture(Random random) {
  Canvas canvas(140 + random.below(45));
  for (int i = 0; i < 150; ++i) add_clutter(canvas, random);
  std::uint32_t grain = 1;
  canvas.paint(0, 0, kSize, kSize, [&](int, int, int under) {
    grain = grain * 1664525U + 1013904223U;
    return under + static_cast<int>(grain >> 29U) - 4;
  });
  return canvas.take();
}

}  // namespace

Print Print::of(const Marker& marker, const Dictionary& dictionary) {
  const int side = dictionary.side;
  Print print{marker.world_T_marker, marker.size_m, {{}, side + 2, side + 2}, 1.25F};
  print.ink.pixels.assign(static_cast<std::size_t>(side + 2) * (side + 2), 1);
  for (int bit = 0; bit < side * side; ++bit)
    print.ink.pixels[(bit / side + 1) * (side + 2) + bit % side + 1] = ((dictionary.codes[marker.id] >> bit) & 1U) ^ 1U;
  return print;
}

Print Print::of(const SimulatedRoom::Label& label, const std::string& file) {
  constexpr int kBarCells = 24;
  GreyImage ink = codec().draw_code(label.text, label.format);
  if (ink.pixels.empty())
    throw InputError(file, label.line,
                     "a code of the format " + label.format + " cannot hold this text. Change either.");
  const bool is_linear = ink.height == 1;
  for (const std::vector<std::uint8_t> bars = ink.pixels; is_linear && ink.height < kBarCells; ++ink.height)
    ink.pixels.insert(ink.pixels.end(), bars.begin(), bars.end());
  // The margins are the standards' quiet zones.
  return {label.room_T_label, label.module_m * ink.width, ink, is_linear ? 10.0F : 4.0F};
}

Room::Room(const LandmarkMap& map, const Eigen::AlignedBox3d& flying_space, std::uint64_t seed, const Pose& room_T_map)
    : box(flying_space), dictionary(&map.dictionary()) {
  for (const Marker& mapped : map.markers()) {
    const Marker& marker = markers.emplace_back(mapped.id, mapped.size_m, room_T_map * mapped.world_T_marker);
    for (const Eigen::Vector3d& corner : marker.corners) box.extend(corner);
  }
  for (std::size_t face = 0; face < textures.size(); ++face) textures[face] = make_texture(Random(seed, 10 + face));
}

void Room::replace_texture(double share, std::uint64_t seed) {
  constexpr int kSide = static_cast<int>(kTexelsPerMetre) / 2;
  constexpr int kAcross = kSize / kSide;
  for (std::size_t face = 0; face < textures.size() && share > 0.0; ++face) {
    const std::vector<std::uint8_t> other = make_texture(Random(seed, 30 + face));
    std::vector<std::uint8_t>& texture = textures[face];
    Random random(seed, 40 + face);
    std::array<int, std::size_t{kAcross} * kAcross> squares{};
    std::iota(squares.begin(), squares.end(), 0);
    for (int i = 0; i < std::lround(std::min(share, 1.0) * kAcross * kAcross); ++i) {
      std::swap(squares[i], squares[i + random.below(kAcross * kAcross - i)]);
      for (int row = 0; row < kSide; ++row) {
        const int first = (squares[i] / kAcross * kSide + row) * kSize + squares[i] % kAcross * kSide;
        std::copy_n(&other[first], kSide, &texture[first]);
      }
    }
    std::copy_n(texture.begin(), kSize + 1, texture.end() - (kSize + 1));
  }
}

}  // namespace tellonav::sim
