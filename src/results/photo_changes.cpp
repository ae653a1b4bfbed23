#include "results/photo_changes.h"

#include <Eigen/Cholesky>

namespace tellonav {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector2d;

// These are guesses, tried on simulated rounds and on real frames of a room.
constexpr double kUsualDistanceM = 1.5;
constexpr int kComparedWidth = 400;  // At most.
constexpr int kCellPx = 10;
constexpr int kParallaxPx = 4;  // No homography lines up near and far things at once.
constexpr float kMinChangeLevels = 12.0F;
constexpr std::size_t kMinCells = 3;

/// One channel of a picture, shrunk by a whole factor.
class Plane {
 public:
  Plane(const Raster& raster, int channel, int factor)
      : width(raster.width / factor),
        height(raster.height / factor),
        values_(static_cast<std::size_t>(width) * height) {
    for (std::size_t y = 0; y < static_cast<std::size_t>(height) * factor; ++y) {
      for (std::size_t x = 0; x < static_cast<std::size_t>(width) * factor; ++x) {
        values_[y / factor * width + x / factor] +=
            static_cast<float>(raster.pixels[(y * raster.width + x) * raster.channels + channel]) /
            static_cast<float>(factor * factor);
      }
    }
  }

  float at(int x, int y) const { return values_[static_cast<std::size_t>(y) * width + x]; }
  bool contains(const Vector2d& p) const {
    return p.x() >= 0.0 && p.y() >= 0.0 && p.x() < width - 1 && p.y() < height - 1;
  }
  float at(const Vector2d& p) const {
    const int x = static_cast<int>(p.x());
    const int y = static_cast<int>(p.y());
    const auto across = [&](int row) { return std::lerp(at(x, row), at(x + 1, row), static_cast<float>(p.x() - x)); };
    return std::lerp(across(y), across(y + 1), static_cast<float>(p.y() - y));
  }
  Vector2d gradient(int x, int y) const {
    return {0.5F * (at(x + 1, y) - at(x - 1, y)), 0.5F * (at(x, y + 1) - at(x, y - 1))};
  }

  int width;
  int height;

 private:
  std::vector<float> values_;
};

Vector2d mapped(const Matrix3d& homography, const Vector2d& p) { return (homography * p.homogeneous()).hnormalized(); }

/// From the plane z = 1 to the pixels of the picture when it is shrunk by that factor.
Matrix3d camera_matrix_of(const Calibration& lens, int factor) {
  Matrix3d matrix;
  matrix << lens.fx / factor, 0.0, (lens.cx + 0.5) / factor - 0.5, 0.0, lens.fy / factor,
      (lens.cy + 0.5) / factor - 0.5, 0.0, 0.0, 1.0;
  return matrix;
}

float median_of(std::vector<float> values) {
  if (values.empty()) return 0.0F;
  std::nth_element(values.begin(), values.begin() + std::ssize(values) / 2, values.end());
  return values[values.size() / 2];
}

/// The earlier picture's level is gain times the later one's, plus bias.
struct Alignment {
  Matrix3d homography;  // Between the planes z = 1.
  float gain = 1.0F;
  float bias = 0.0F;
};

/// Inverse compositional steps, with Cauchy's weights so that what has changed does not pull.
void refine_alignment(const Plane& now, const Matrix3d& now_matrix, const Plane& before, const Matrix3d& before_matrix,
                      Alignment& fit) {
  using Vector10d = Eigen::Matrix<double, 10, 1>;
  constexpr int kSteps = 12;
  const Matrix3d to_plane = now_matrix.inverse();
  const int stride = 1 + now.width / 250;
  float scale = 40.0F;
  for (int step = 0; step < kSteps; ++step) {
    const Matrix3d warp = before_matrix * fit.homography * to_plane;
    // The damping holds what a blank picture does not determine.
    Eigen::Matrix<double, 10, 10> normal = 1e3 * Eigen::Matrix<double, 10, 10>::Identity();
    Vector10d sum = Vector10d::Zero();
    std::vector<float> sizes;
    for (int y = 1; y < now.height - 1; y += stride) {
      for (int x = 1; x < now.width - 1; x += stride) {
        const Vector2d there = mapped(warp, Vector2d(x, y));
        if (!before.contains(there)) continue;
        const float error = before.at(there) - fit.gain * now.at(x, y) - fit.bias;
        const Vector2d p = mapped(to_plane, Vector2d(x, y));
        const Vector2d g = fit.gain * now_matrix(0, 0) * now.gradient(x, y);
        Vector10d slope;
        slope << g.x() * p.x(), g.x() * p.y(), g.x(), g.y() * p.x(), g.y() * p.y(), g.y(), -g.dot(p) * p.x(),
            -g.dot(p) * p.y(), now.at(x, y), 100.0;
        const double weight = 1.0 / (1.0 + error * error / (scale * scale));
        normal.noalias() += weight * slope * slope.transpose();
        sum += weight * error * slope;
        sizes.push_back(std::abs(error));
      }
    }
    const Vector10d d = normal.ldlt().solve(sum);
    Matrix3d change;
    change << 1.0 + d[0], d[1], d[2], d[3], 1.0 + d[4], d[5], d[6], d[7], 1.0;
    fit = {fit.homography * change.inverse(), std::clamp(fit.gain + static_cast<float>(d[8]), 0.3F, 3.0F),
           fit.bias + 100.0F * static_cast<float>(d[9])};
    scale = std::max(3.0F * median_of(std::move(sizes)), 5.0F);
  }
}

Raster warped(const Raster& before, const Matrix3d& warp, int width, int height) {
  Raster result{width, height, before.channels,
                std::vector<std::uint8_t>(static_cast<std::size_t>(width) * height * before.channels, 128)};
  for (int channel = 0; channel < before.channels; ++channel) {
    const Plane plane(before, channel, 1);
    for (int i = 0; i < width * height; ++i) {
      if (const Vector2d there = mapped(warp, Eigen::Vector2i(i % width, i / width).cast<double>());
          plane.contains(there))
        result.pixels[static_cast<std::size_t>(i) * before.channels + channel] =
            static_cast<std::uint8_t>(std::lround(plane.at(there)));
    }
  }
  return result;
}

/// How much each cell differs at the small shift that fits it best, less what the noise of its edges explains.
class CellDifferences {
 public:
  CellDifferences(const Raster& now, const Raster& aligned, int factor, const Alignment& fit) : fit_(fit) {
    for (int channel = 0; channel < std::min(now.channels, aligned.channels); ++channel)
      planes_.emplace_back(Plane(now, channel, factor), Plane(aligned, channel, factor));
  }

  float of(int left, int top) const {
    constexpr float kShareOfEdges = 0.6F;
    float edges = 0.0F;
    for (int i = 0; i < kCellPx * kCellPx; ++i)
      edges += static_cast<float>(planes_[0].first.gradient(left + i % kCellPx, top + i / kCellPx).norm());
    float least = at_shift(left, top, 0, 0);
    for (int dy = -kParallaxPx; dy <= kParallaxPx && least > 0.5F * kMinChangeLevels; ++dy) {
      for (int dx = -kParallaxPx; dx <= kParallaxPx; ++dx) least = std::min(least, at_shift(left, top, dx, dy));
    }
    return least - kShareOfEdges * std::min(edges / (kCellPx * kCellPx), kMinChangeLevels);
  }

 private:
  float at_shift(int left, int top, int dx, int dy) const {
    float sum = 0.0F;
    for (std::size_t channel = 0; channel < planes_.size(); ++channel) {
      const auto& [now, before] = planes_[channel];
      for (int y = top; y < top + kCellPx; ++y) {
        for (int x = left; x < left + kCellPx; ++x) {
          const float level = before.at(x + dx, y + dy);
          sum += std::abs((channel == 0 ? (level - fit_.bias) / fit_.gain : level) - now.at(x, y));
        }
      }
    }
    return sum / (kCellPx * kCellPx);
  }

  Alignment fit_;
  std::vector<std::pair<Plane, Plane>> planes_;
};

/// A box round each group of cells that are at most two cells apart.
std::vector<Eigen::AlignedBox2i> groups_of(std::vector<Eigen::Vector2i> cells) {
  std::vector<Eigen::AlignedBox2i> boxes;
  while (!cells.empty()) {
    std::vector<Eigen::Vector2i> group{cells.back()};
    cells.pop_back();
    Eigen::AlignedBox2i box;
    for (std::size_t i = 0; i < group.size(); ++i) {
      const Eigen::Vector2i here = group[i];
      box.extend(here).extend(Eigen::Vector2i(here.array() + kCellPx));
      const auto near = std::partition(cells.begin(), cells.end(), [&](const Eigen::Vector2i& cell) {
        return (cell - here).cwiseAbs().maxCoeff() > 2 * kCellPx;
      });
      group.insert(group.end(), near, cells.end());
      cells.erase(near, cells.end());
    }
    if (group.size() >= kMinCells) boxes.push_back(box);
  }
  return boxes;
}

}  // namespace

PhotoChange compare_photos(const Raster& now, const StoredView& now_view, const Raster& before,
                           const StoredView& before_view) {
  const auto factor_of = [](const Raster& raster) { return (raster.width + kComparedWidth - 1) / kComparedWidth; };
  const Pose before_T_now = before_view.world_T_camera.inverse() * now_view.world_T_camera;
  Alignment fit{before_T_now.linear() + before_T_now.translation() * Eigen::RowVector3d::UnitZ() / kUsualDistanceM};
  for (const int level : {4, 2, 1}) {
    const int now_factor = level * factor_of(now);
    const int before_factor = level * factor_of(before);
    refine_alignment(Plane(now, 0, now_factor), camera_matrix_of(now_view.lens, now_factor),
                     Plane(before, 0, before_factor), camera_matrix_of(before_view.lens, before_factor), fit);
  }
  PhotoChange change{.before_H_now = camera_matrix_of(before_view.lens, 1) * fit.homography *
                                     camera_matrix_of(now_view.lens, 1).inverse()};
  change.aligned = warped(before, change.before_H_now, now.width, now.height);

  const int factor = factor_of(now);
  const CellDifferences differences(now, change.aligned, factor, fit);
  const Eigen::AlignedBox2d shown(Vector2d::Zero(), Vector2d(before.width - 2, before.height - 2));
  std::vector<Eigen::Vector2i> changed;
  for (int top = kParallaxPx; top + kCellPx + kParallaxPx <= now.height / factor; top += kCellPx) {
    for (int left = kParallaxPx; left + kCellPx + kParallaxPx <= now.width / factor; left += kCellPx) {
      const auto is_shown = [&](int x, int y) {
        return shown.contains(mapped(change.before_H_now, factor * Vector2d(left + x, top + y)));
      };
      if (is_shown(-kParallaxPx, -kParallaxPx) && is_shown(kCellPx + kParallaxPx, kCellPx + kParallaxPx) &&
          differences.of(left, top) > kMinChangeLevels)
        changed.emplace_back(left, top);
    }
  }
  const Vector2d share(static_cast<double>(factor) / now.width, static_cast<double>(factor) / now.height);
  for (const Eigen::AlignedBox2i& box : groups_of(std::move(changed)))
    change.regions.emplace_back(box.min().cast<double>().cwiseProduct(share),
                                box.max().cast<double>().cwiseProduct(share));
  return change;
}

}  // namespace tellonav
