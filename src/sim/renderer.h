// A ray caster with a rolling shutter, motion blur and sensor noise.
#pragma once

#include <optional>

#include "camera/image.h"
#include "geometry/calibration.h"
#include "sim/random.h"
#include "sim/room.h"

namespace tellonav::sim {

/// size * sin(phase + 2 pi hz t), with t from the middle of the middle row's exposure.
struct Wave {
  double size = 0.0;
  double hz = 0.0;
  double phase_rad = 0.0;

  /// The mean over an exposure whose middle is at `time_s`.
  double mean(double time_s, double exposure_s) const;
  /// The length of the constant-speed motion that would blur the exposure as much as this wave does.
  double blur_length(double time_s, double exposure_s) const;
};

/// How the picture is taken.
struct Shot {
  Eigen::Isometry3d world_T_camera;                        ///< At the middle of the middle row's exposure.
  Eigen::Vector3d velocity_m_s = Eigen::Vector3d::Zero();  ///< In the world frame, as is the spin.
  Eigen::Vector3d spin_rad_s = Eigen::Vector3d::Zero();
  double exposure_s = 0.008;
  double readout_s = 0.0;  ///< A rolling shutter's time from the first row to the last.
  float brightness = 1.0F;
  float glare = 0.0F;               ///< Grey levels added at the centre of a broad patch.
  float blur_px = 0.7F;             ///< The standard deviation of the lens's blur.
  float noise = 2.5F;               ///< The standard deviation, in grey levels.
  std::array<Wave, 3> shake_rad;    ///< Rotations about the camera's axes.
  Wave flicker;                     ///< As a share of the mean light.
  std::optional<double> person_at;  ///< The middle of someone who hides a third of the view, as a share of its width.
  /// How far right and down a stabiliser has moved the crop on the sensor, as a share of the focal length.
  Eigen::Vector2d crop_shift = Eigen::Vector2d::Zero();
};

/// Ray-casts a room through a lens, then adds motion blur, lens blur, vignetting and noise.
class Renderer {
 public:
  /// The calibration must give its image size. The sensor has room for a crop that is shifted by `max_crop_shift`.
  Renderer(const Calibration& calibration, std::uint64_t seed, double max_crop_shift = 0.0);

  /// The image is valid until the next call.
  const GreyImage& render(const Room& room, const Shot& shot);

 private:
  struct Tile {
    int x;
    int y;
    int width;
    int height;
  };
  Eigen::Vector3f ray(int x, int y) const {
    const Eigen::Vector3f& still = rays_[first_ray_ + y * (image_.width + 2 * margin_px_) + x];
    return still + shake_[y].cross(still);
  }
  double delay_of_row(const Shot& shot, double y) const { return shot.readout_s * (y / image_.height - 0.5); }
  /// Returns the distance to the wall at the tile's middle.
  float draw_walls(const Room& room, const Eigen::Isometry3f& world_T_camera, const Tile& tile);
  void draw_print(const Room& room, const Print& print, const Eigen::Isometry3f& world_T_camera, const Tile& tile);
  void draw_person(double middle_share);
  Eigen::Vector2f image_motion(const Shot& shot, const Tile& tile, float distance_m) const;
  void add_motion_blur(const Tile& tile, const Eigen::Vector2f& motion_px);
  void add_lens_blur(float sigma_px);
  void expose(const Shot& shot);

  double focal_px_;
  int margin_px_;  // Of the sensor, on each side of an unshifted crop.
  std::vector<Eigen::Vector3f> rays_;
  int first_ray_ = 0;                   // That of the crop's top left pixel.
  std::vector<Eigen::Vector3f> shake_;  // By row.
  std::vector<Tile> tiles_;
  std::vector<Eigen::Vector2f> motions_;  // By tile.
  std::vector<float> sharp_;
  std::vector<float> light_;
  std::vector<float> noise_;
  int frames_ = 0;
  Random random_;
  GreyImage image_;
};

}  // namespace tellonav::sim
