#include "sim/renderer.h"

#include <algorithm>

#include "sim/optics.h"
#include "sim/wall_caster.h"

namespace tellonav::sim {
namespace {

using Eigen::Vector2f;
using Eigen::Vector3f;

constexpr int kTileWidth = 32;
constexpr int kTileHeight = 8;
constexpr int kNoiseSamples = 1 << 16;
constexpr float kPaper = 215.0F;  // Grey levels of a printed marker; guesses.
constexpr float kInk = 35.0F;
constexpr float kMissed = 1e9F;

/// The length of [middle - half, middle + half] that lies in [low, high], as a share.
float overlap(float middle, float half, float low, float high) {
  return std::max(0.0F, std::min(middle + half, high) - std::max(middle - half, low)) / (2.0F * half);
}

/// The share of a box, in cells from the print's top left, that is ink.
float ink_share(const GreyImage& ink, const Vector2f& middle, const Vector2f& half) {
  const auto cell = [&](float position, int count) { return std::clamp(static_cast<int>(position), 0, count - 1); };
  float share = 0.0F;
  for (int row = cell(middle.y() - half.y(), ink.height); row <= cell(middle.y() + half.y(), ink.height); ++row) {
    for (int column = cell(middle.x() - half.x(), ink.width); column <= cell(middle.x() + half.x(), ink.width);
         ++column) {
      if (ink.view().row(row)[column] == 0) continue;
      const Vector2f low(static_cast<float>(column), static_cast<float>(row));
      share +=
          overlap(middle.x(), half.x(), low.x(), low.x() + 1) * overlap(middle.y(), half.y(), low.y(), low.y() + 1);
    }
  }
  return share;
}

Calibration with_margin(Calibration calibration, int margin_px) {
  calibration.width += 2 * margin_px;
  calibration.height += 2 * margin_px;
  calibration.cx += margin_px;
  calibration.cy += margin_px;
  return calibration;
}

double sinc(double x) { return std::abs(x) < 1e-6 ? 1.0 : std::sin(x) / x; }

}  // namespace

double Wave::mean(double time_s, double exposure_s) const {
  return size * sinc(std::numbers::pi * hz * exposure_s) * std::sin(phase_rad + 2.0 * std::numbers::pi * hz * time_s);
}

double Wave::blur_length(double time_s, double exposure_s) const {
  const double rate = 2.0 * std::numbers::pi * hz;
  const double phase = phase_rad + rate * time_s;
  const double variance = 0.5 * size * size * (1.0 - sinc(rate * exposure_s) * std::cos(2.0 * phase)) -
                          std::pow(mean(time_s, exposure_s), 2);
  return std::copysign(std::sqrt(12.0 * std::max(variance, 0.0)), std::cos(phase));
}

Renderer::Renderer(const Calibration& calibration, std::uint64_t seed, double max_crop_shift)
    : focal_px_(calibration.fx),
      margin_px_(static_cast<int>(max_crop_shift * focal_px_)),
      rays_(pixel_rays(with_margin(calibration, margin_px_))),
      shake_(calibration.height),
      sharp_(static_cast<std::size_t>(calibration.width) * calibration.height),
      light_(sharp_.size()),
      random_(seed, 7) {
  image_.resize(calibration.width, calibration.height);
  for (int y = 0; y < image_.height; y += kTileHeight) {
    for (int x = 0; x < image_.width; x += kTileWidth) {
      tiles_.push_back({x, y, std::min(kTileWidth, image_.width - x), std::min(kTileHeight, image_.height - y)});
    }
  }
  motions_.resize(tiles_.size());
  noise_.resize(kNoiseSamples + image_.width);
  for (float& sample : noise_) sample = static_cast<float>(random_.normal(1.0));
}

float Renderer::draw_walls(const Room& room, const Eigen::Isometry3f& world_T_camera, const Tile& tile) {
  constexpr int kStride = 8;  // Between rays that are cast; on one wall, the pixels between are interpolated.
  const WallCaster caster(room, world_T_camera, frames_);
  for (int y = tile.y; y < tile.y + tile.height; ++y) {
    float* out = sharp_.data() + std::ptrdiff_t{y} * image_.width;
    WallHit left = caster.cast(ray(tile.x, y));
    for (int x = tile.x, end = tile.x + tile.width; x < end; x += kStride) {
      const bool whole = x + kStride < image_.width;
      const WallHit right = whole ? caster.cast(ray(x + kStride, y)) : left;
      if (whole && left.face == right.face) {
        const int by_u = (right.u - left.u) / kStride;
        const int by_v = (right.v - left.v) / kStride;
        for (int i = 0; i < kStride; ++i) out[x + i] = left.grey(i * by_u, i * by_v);
      } else {
        for (int i = x; i < std::min(x + kStride, end); ++i) out[i] = caster.cast(ray(i, y)).grey();
      }
      left = right;
    }
  }
  return caster.cast(ray(tile.x + tile.width / 2, tile.y + tile.height / 2)).distance_m;
}

void Renderer::draw_print(const Room& room, const Print& print, const Eigen::Isometry3f& world_T_camera,
                          const Tile& tile) {
  const Vector2f cells(static_cast<float>(print.ink.width), static_cast<float>(print.ink.height));
  const float margin = print.margin_cells;
  const float cells_per_metre = cells.x() / static_cast<float>(print.width_m);
  const Eigen::Isometry3f print_T_camera = print.world_T_print.cast<float>().inverse() * world_T_camera;
  const Vector3f origin = print_T_camera.translation();
  const Eigen::Matrix3f rotation = print_T_camera.linear();
  const auto hit = [&](int x, int y) -> Vector2f {
    const Vector3f direction = rotation * ray(x, y);
    if (direction.z() > -1e-4F) return Vector2f::Constant(kMissed);
    const Vector3f point = origin - direction * (origin.z() / direction.z());
    return {0.5F * cells.x() + point.x() * cells_per_metre, 0.5F * cells.y() - point.y() * cells_per_metre};
  };
  const WallCaster caster(room, world_T_camera, frames_);
  const auto is_hidden = [&](int x, int y) {
    constexpr float kPanelM = 0.04F;  // A marker may hang on a panel this thick.
    return caster.meets_furniture(ray(x, y), (kPanelM - origin.z()) / (rotation * ray(x, y)).z());
  };
  for (int y = tile.y; y < tile.y + tile.height; ++y) {
    const Vector2f first = hit(tile.x, y);
    const Vector2f last = hit(tile.x + tile.width - 1, y);
    const bool on_plane = std::max(first.x(), last.x()) < kMissed;
    const bool beside =
        first.cwiseMax(last).minCoeff() < -margin - 1 || (first.cwiseMin(last) - cells).maxCoeff() > margin + 1;
    if (on_plane && beside) continue;
    for (int x = tile.x; x < tile.x + tile.width; ++x) {
      const Vector2f middle = hit(x, y);
      if (middle.minCoeff() < -margin - 1 || (middle - cells).maxCoeff() > margin + 1) continue;
      if (!room.furniture.empty() && is_hidden(x, y)) continue;
      // The pixel's footprint on the paper, as a box.
      const Vector2f by_x = hit(x > 0 ? x - 1 : 1, y) - middle;
      const Vector2f by_y = hit(x, y > 0 ? y - 1 : 1) - middle;
      const Vector2f half = (0.5F * (by_x.cwiseAbs2() + by_y.cwiseAbs2()).cwiseSqrt()).cwiseMax(1e-3F).cwiseMin(cells);
      const float paper = overlap(middle.x(), half.x(), -margin, cells.x() + margin) *
                          overlap(middle.y(), half.y(), -margin, cells.y() + margin);
      float& grey = sharp_[y * image_.width + x];
      grey += paper * (kPaper - grey) + ink_share(print.ink, middle, half) * (kInk - kPaper);
    }
  }
}

void Renderer::draw_person(double middle_share) {
  for (int y = 0; y < image_.height; ++y) {
    const double sway = 0.015 * std::sin(9.0 * y / image_.height + 20.0 * middle_share);
    const int left = static_cast<int>((middle_share + sway - 1.0 / 6.0) * image_.width);
    for (int x = std::max(left, 0); x < std::min(left + image_.width / 3, image_.width); ++x) {
      const bool dark_check = ((x - left) / 24 + y / 24) % 2 == 0;  // A checked shirt, over dark trousers.
      sharp_[y * image_.width + x] = 5 * y > 3 * image_.height ? 45.0F : (dark_check ? 60.0F : 130.0F);
    }
  }
}

Vector2f Renderer::image_motion(const Shot& shot, const Tile& tile, float distance_m) const {
  const int x = std::min(tile.x + tile.width / 2, image_.width - 2);
  const int y = std::min(tile.y + tile.height / 2, image_.height - 2);
  const Eigen::Matrix3d camera_R_world = shot.world_T_camera.linear().transpose();
  Vector3f shaken;
  for (int axis = 0; axis < 3; ++axis)
    shaken[axis] = static_cast<float>(shot.shake_rad[axis].blur_length(delay_of_row(shot, y), shot.exposure_s));
  const Vector3f change =
      shaken.cross(ray(x, y)) +
      static_cast<float>(shot.exposure_s) * ((camera_R_world * shot.spin_rad_s).cast<float>().cross(ray(x, y)) +
                                             (camera_R_world * shot.velocity_m_s).cast<float>() / distance_m);
  const Vector3f by_x = ray(x + 1, y) - ray(x, y);
  const Vector3f by_y = ray(x, y + 1) - ray(x, y);
  return {change.dot(by_x) / (by_x.squaredNorm() + 1e-12F), change.dot(by_y) / (by_y.squaredNorm() + 1e-12F)};
}

void Renderer::add_motion_blur(const Tile& tile, const Vector2f& motion_px) {
  const int taps = std::clamp(static_cast<int>(motion_px.norm() + 1.3F), 1, 24);
  for (int y = tile.y; y < tile.y + tile.height; ++y) std::fill_n(&light_[y * image_.width + tile.x], tile.width, 0.0F);
  for (int tap = 0; tap < taps; ++tap) {
    const Vector2f offset = motion_px * ((static_cast<float>(tap) + 0.5F) / static_cast<float>(taps) - 0.5F);
    const Vector2f whole = offset.array().floor();
    const Vector2f part = offset - whole;
    for (int corner = 0; corner < 4; ++corner) {
      const float weight = (corner % 2 == 1 ? part.x() : 1 - part.x()) * (corner >= 2 ? part.y() : 1 - part.y()) /
                           static_cast<float>(taps);
      if (weight == 0.0F) continue;
      const int from_x = tile.x + static_cast<int>(whole.x()) + corner % 2;
      for (int y = tile.y; y < tile.y + tile.height; ++y) {
        const int from_y = std::clamp(y + static_cast<int>(whole.y()) + corner / 2, 0, image_.height - 1);
        const float* from = sharp_.data() + std::ptrdiff_t{from_y} * image_.width;
        float* to = &light_[y * image_.width + tile.x];
        if (from_x >= 0 && from_x + tile.width <= image_.width) {
          for (int i = 0; i < tile.width; ++i) to[i] += weight * from[from_x + i];
        } else {
          for (int i = 0; i < tile.width; ++i) to[i] += weight * from[std::clamp(from_x + i, 0, image_.width - 1)];
        }
      }
    }
  }
}

void Renderer::add_lens_blur(float sigma_px) {
  // Passes of [w, 1 - 2w, w] each add a variance of 2w, and tend to a Gaussian.
  const int passes = static_cast<int>(std::ceil(sigma_px * sigma_px / 0.5F));
  const auto size = static_cast<std::ptrdiff_t>(light_.size());
  for (int pass = 0; pass < passes; ++pass) {
    const float w = sigma_px * sigma_px / static_cast<float>(2 * passes);
    for (const std::ptrdiff_t step : {1, image_.width}) {
      const float* from = light_.data();
      float* to = sharp_.data();
      std::copy_n(from, step, to);
      std::copy_n(from + size - step, step, to + size - step);
      for (std::ptrdiff_t i = step; i < size - step; ++i)
        to[i] = from[i] + w * (from[i - step] + from[i + step] - 2 * from[i]);
      light_.swap(sharp_);
    }
  }
}

void Renderer::expose(const Shot& shot) {
  const int width = image_.width;
  const float per_pixel = 2.0F / static_cast<float>(width);
  const float glare = shot.glare;
  const float sigma = shot.noise;
  for (int y = 0; y < image_.height; ++y) {
    const float brightness =
        shot.brightness * static_cast<float>(1.0 + shot.flicker.mean(delay_of_row(shot, y), shot.exposure_s));
    const float* noise = &noise_[random_.below(kNoiseSamples)];
    const float* light = light_.data() + std::ptrdiff_t{y} * width;
    std::uint8_t* out = image_.pixels.data() + std::ptrdiff_t{y} * width;
    const float v = (static_cast<float>(y) - 0.5F * static_cast<float>(image_.height)) * per_pixel;
    for (int x = 0; x < width; ++x) {
      const float u = static_cast<float>(x) * per_pixel - 1.0F;
      const float vignette = 1.0F - 0.2F * (u * u + v * v);
      const float veil = glare / (1.0F + 8.0F * ((u - 0.25F) * (u - 0.25F) + (v + 0.15F) * (v + 0.15F)));
      const int grey = static_cast<int>(light[x] * brightness * vignette + veil + sigma * noise[x] + 0.5F);
      out[x] = static_cast<std::uint8_t>(std::clamp(grey, 0, 255));
    }
  }
}

const GreyImage& Renderer::render(const Room& room, const Shot& shot) {
  // The prints that face the camera, furthest first, each with the cone that holds its paper.
  struct Visible {
    const Print* print;
    float distance_m;
    Vector3f direction;
    float chord;
  };
  std::vector<Visible> visible;
  std::vector<Print> prints = room.labels;
  for (const Marker& marker : room.markers) prints.push_back(Print::of(marker, *room.dictionary));
  for (const Print& print : prints) {
    const Eigen::Vector3d offset = print.world_T_print.translation() - shot.world_T_camera.translation();
    if (offset.dot(print.world_T_print.linear().col(2)) >= 0.0) continue;
    const double sine = 1.1 * print.width_m / offset.norm();
    visible.push_back({&print, static_cast<float>(offset.norm()), offset.normalized().cast<float>(),
                       static_cast<float>(sine < 1.0 ? std::asin(sine) : 2.0)});
  }
  std::sort(visible.begin(), visible.end(),
            [](const Visible& a, const Visible& b) { return a.distance_m > b.distance_m; });

  const Eigen::Array2i corner =
      (focal_px_ * shot.crop_shift.array()).round().cast<int>().min(margin_px_).max(-margin_px_) + margin_px_;
  first_ray_ = corner.y() * (image_.width + 2 * margin_px_) + corner.x();
  for (int y = 0; y < image_.height; ++y) {
    for (int axis = 0; axis < 3; ++axis)
      shake_[y][axis] = static_cast<float>(shot.shake_rad[axis].mean(delay_of_row(shot, y), shot.exposure_s));
  }
  for (std::size_t i = 0; i < tiles_.size(); ++i) {
    const Tile& tile = tiles_[i];
    const double late_s = delay_of_row(shot, tile.y + 0.5 * tile.height);
    Eigen::Isometry3d pose = shot.world_T_camera;
    pose.translation() += late_s * shot.velocity_m_s;
    pose.linear() = Eigen::AngleAxisd(late_s * shot.spin_rad_s.norm(), shot.spin_rad_s.normalized()) * pose.linear();
    const Eigen::Isometry3f world_T_camera = pose.cast<float>();

    motions_[i] = image_motion(shot, tile, draw_walls(room, world_T_camera, tile));
    const Vector3f middle = ray(tile.x + tile.width / 2, tile.y + tile.height / 2);
    const float tile_chord = 1.3F * (middle - ray(tile.x, tile.y)).norm();
    const Vector3f direction = world_T_camera.linear() * middle;
    for (const Visible& v : visible) {
      if ((v.direction - direction).norm() < v.chord + tile_chord) draw_print(room, *v.print, world_T_camera, tile);
    }
  }
  if (shot.person_at) draw_person(*shot.person_at);
  for (std::size_t i = 0; i < tiles_.size(); ++i) add_motion_blur(tiles_[i], motions_[i]);
  add_lens_blur(shot.blur_px);
  expose(shot);
  ++frames_;
  return image_;
}

}  // namespace tellonav::sim
