#include "landmarks/markers/marker_bits.h"

#include <cmath>

namespace tellonav {
namespace {

constexpr int kMaxCells = kMaxCodeSide + 2;
// These are guesses. The tests compare the detections that they give with OpenCV's, on renderings and photographs.
constexpr float kMinContrast = 7.0F;       // Grey levels between the border and the paper around it.
constexpr float kMinClarity = 0.25F;       // The cells' mean distance from the threshold, as a share of that contrast.
constexpr float kUncertainMargin = 0.14F;  // A cell is uncertain within this share of the contrast from the threshold.
constexpr float kMinPattern = 0.25F;    // The range from the darkest cell to the lightest, as a share of the contrast.
constexpr float kOutsideCells = 0.45F;  // Where the paper is sampled: a margin may be only one cell wide.

/// Grey levels at positions on the marker, in cells from its top left corner.
class MarkerSampler {
 public:
  MarkerSampler(const GreyView& image, const Quad& q, int cells) : image_(image), origin_(q[0]) {
    // The homography from the unit square.
    const Pixel twist = q[0] - q[1] + q[2] - q[3];
    const float inverse = 1.0F / cross(q[1] - q[2], q[3] - q[2]);
    const float g = cross(twist, q[3] - q[2]) * inverse;
    const float h = cross(q[1] - q[2], twist) * inverse;
    const float per_cell = 1.0F / static_cast<float>(cells);
    by_u_ << (q[1] - q[0]) * (1.0F + g), g;
    by_v_ << (q[3] - q[0]) * (1.0F + h), h;
    by_u_ *= per_cell;
    by_v_ *= per_cell;
  }

  float at(float u, float v) const {
    const Eigen::Vector3f p = u * by_u_ + v * by_v_;
    const Pixel pixel = origin_ + p.head<2>() * (1.0F / std::max(1.0F + p.z(), 0.05F));
    // Fixed point, with eight bits of fraction.
    const int x = std::clamp(static_cast<int>(pixel.x() * 256.0F), 0, (image_.width - 1) * 256 - 1);
    const int y = std::clamp(static_cast<int>(pixel.y() * 256.0F), 0, (image_.height - 1) * 256 - 1);
    const std::uint8_t* top = image_.row(y >> 8) + (x >> 8);
    const std::uint8_t* bottom = top + image_.stride;
    const int upper = top[0] * 256 + (top[1] - top[0]) * (x & 255);
    const int lower = bottom[0] * 256 + (bottom[1] - bottom[0]) * (x & 255);
    return static_cast<float>(upper * 256 + (lower - upper) * (y & 255)) * (1.0F / 65536.0F);
  }

  float cell(int column, int row) const {
    return at(static_cast<float>(column) + 0.5F, static_cast<float>(row) + 0.5F);
  }

 private:
  GreyView image_;
  Pixel origin_;
  Eigen::Vector3f by_u_;
  Eigen::Vector3f by_v_;
};

}  // namespace

bool is_uniform_patch(const GreyView& image, const Quad& outline, int side) {
  const auto width = static_cast<float>(side + 2);
  const MarkerSampler sampler(image, outline, side + 2);
  const float middle = 0.5F * width;
  const float paper = 0.25F * (sampler.at(middle, -kOutsideCells) + sampler.at(middle, width + kOutsideCells) +
                               sampler.at(-kOutsideCells, middle) + sampler.at(width + kOutsideCells, middle));
  float darkest = 255.0F;
  float lightest = 0.0F;
  for (int row = 1; row <= side; ++row) {
    for (int column = 1; column <= side; ++column) {
      const float grey = sampler.cell(column, row);
      darkest = std::min(darkest, grey);
      lightest = std::max(lightest, grey);
      if (lightest - darkest >= kMinPattern * (paper - darkest)) return false;
    }
  }
  return true;
}

BacklitLevels backlit_levels_of(const GreyView& image, const Quad& outline) {
  constexpr int kSteps = 8;
  constexpr float kMinAreaPx = 500.0F;
  if (area_of(outline) < kMinAreaPx) return {};
  const MarkerSampler sampler(image, outline, kSteps);
  Eigen::Array<float, 8, 1> rim;
  rim << sampler.at(2, 0.55F), sampler.at(6, 0.55F), sampler.at(2, 7.45F), sampler.at(6, 7.45F), sampler.at(0.55F, 2),
      sampler.at(0.55F, 6), sampler.at(7.45F, 2), sampler.at(7.45F, 6);
  std::sort(rim.begin(), rim.end());
  const float white = rim[3];
  std::array<float, 36> inside{};
  for (int i = 0; i < 36; ++i) inside.at(i) = sampler.cell(1 + i % 6, 1 + i / 6);
  std::nth_element(inside.begin(), inside.begin() + 4, inside.end());
  const float black = inside[4];
  if (white - black < kMinContrast || rim[0] < 0.5F * (white + black)) return {};
  return {static_cast<std::uint8_t>(black), static_cast<std::uint8_t>(white)};
}

std::optional<CodeReading> read_code(const GreyView& image, const Quad& quad, int side) {
  const int cells = side + 2;
  const int last = cells - 1;
  const auto width = static_cast<float>(cells);
  const MarkerSampler sampler(image, quad, cells);
  std::array<std::array<float, kMaxCells>, kMaxCells> grey;

  // Each side gives a black and a white level, so the threshold follows glare and shade across the marker.
  Eigen::Array4f black = Eigen::Array4f::Zero();  // Top, bottom, left, right.
  Eigen::Array4f white = Eigen::Array4f::Zero();
  for (int i = 1; i < last; ++i) {
    black += Eigen::Array4f(grey[0][i] = sampler.cell(i, 0), grey[last][i] = sampler.cell(i, last),
                            grey[i][0] = sampler.cell(0, i), grey[i][last] = sampler.cell(last, i));
  }
  for (const float fraction : {0.25F, 0.5F, 0.75F}) {
    const float along = fraction * width;
    white += Eigen::Array4f(sampler.at(along, -kOutsideCells), sampler.at(along, width + kOutsideCells),
                            sampler.at(-kOutsideCells, along), sampler.at(width + kOutsideCells, along));
  }
  black /= static_cast<float>(side);
  white /= 3.0F;
  const float contrast = (white - black).mean();
  if (contrast < kMinContrast || (white - black).minCoeff() < 0.2F * contrast) return std::nullopt;
  const Eigen::Array4f middle = 0.5F * (black + white);
  const float by_row = (middle[1] - middle[0]) / width;
  const float by_column = (middle[3] - middle[2]) / width;
  const float corner = middle.mean() - 0.5F * static_cast<float>(last) * (by_row + by_column);
  const auto threshold = [&](int column, int row) {
    return corner + static_cast<float>(column) * by_column + static_cast<float>(row) * by_row;
  };

  // Under two pixels a cell, a blurred plain patch looks much like a code.
  const bool tiny = area_of(quad) < 5.0F * width * width;
  const float margin = (tiny ? 2.0F : 1.0F) * kUncertainMargin * contrast;
  int light_border_cells = 0;
  int uncertain_border_cells = 0;
  for (int i = 1; i < last; ++i) {
    for (const int edge : {0, last}) {
      for (const float excess : {grey[edge][i] - threshold(i, edge), grey[i][edge] - threshold(edge, i)}) {
        light_border_cells += static_cast<int>(excess > 0.0F);
        uncertain_border_cells += static_cast<int>(excess > -margin);
      }
    }
  }
  if (light_border_cells > side / 2) return std::nullopt;

  for (int row = 1; row < last; ++row) {
    for (int column = 1; column < last; ++column) grey[row][column] = sampler.cell(column, row);
  }
  // Blur leaks each cell into its neighbours, the more so the smaller they are. Sharpening undoes some of that.
  const float sharpening = narrow_width_of(quad) < 3.5F * width ? 0.3F : 0.1F;
  MarkerCode code = 0;
  MarkerCode uncertain = 0;
  float clarity = 0.0F;
  for (int row = side; row >= 1; --row) {
    for (int column = side; column >= 1; --column) {
      const float around =
          grey[row - 1][column] + grey[row + 1][column] + grey[row][column - 1] + grey[row][column + 1];
      const float excess =
          grey[row][column] + sharpening * (4.0F * grey[row][column] - around) - threshold(column, row);
      code = (code << 1U) | (excess > 0.0F ? 1U : 0U);
      uncertain = (uncertain << 1U) | (std::abs(excess) < margin ? 1U : 0U);
      clarity += std::min(std::abs(excess), 0.5F * contrast);
    }
  }
  // A plain dark square is within correcting distance of some codes.
  if (code == 0 || clarity < kMinClarity * contrast * static_cast<float>(side * side)) return std::nullopt;
  return CodeReading{code, uncertain, uncertain_border_cells};
}

}  // namespace tellonav
