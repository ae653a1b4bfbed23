#pragma once

#include "camera/image.h"
#include "geometry/calibration.h"
#include "sim/random.h"
#include "sim/room.h"

namespace tellonav::sim {

/// How the picture is taken.
struct Shot {
  Eigen::Isometry3d world_T_camera;                        ///< At the middle of the middle row's exposure.
  Eigen::Vector3d velocity_m_s = Eigen::Vector3d::Zero();  ///< In the world frame, as is the spin.
  Eigen::Vector3d spin_rad_s = Eigen::Vector3d::Zero();
  double exposure_s = 0.008;
  double readout_s = 0.0;  ///< A rolling shutter's time from the first row to the last.
  float brightness = 1.0F;
  float glare = 0.0F;    ///< Grey levels added at the heart of a broad patch.
  float blur_px = 0.7F;  ///< The lens's sigma.
  float noise = 2.5F;    ///< Sigma, in grey levels.
};

/// Ray-casts a room through a lens, then adds motion blur, softness, vignetting and noise.
class Renderer {
 public:
  /// The calibration must give its image size.
  Renderer(const Calibration& calibration, std::uint64_t seed);

  /// The image lasts until the next call.
  const GreyImage& render(const Room& room, const Shot& shot);

 private:
  struct Tile {
    int x;
    int y;
    int width;
    int height;
  };
  const Eigen::Vector3f& ray(int x, int y) const { return rays_[y * image_.width + x]; }
  /// Returns the distance to the wall at the tile's middle.
  float draw_walls(const Room& room, const Eigen::Isometry3f& world_T_camera, const Tile& tile);
  void draw_marker(const Room& room, const Marker& marker, const Eigen::Isometry3f& world_T_camera, const Tile& tile);
  Eigen::Vector2f image_motion(const Shot& shot, const Tile& tile, float distance_m) const;
  void smear(const Tile& tile, const Eigen::Vector2f& motion_px);
  void soften(float sigma_px);
  void expose(const Shot& shot);

  std::vector<Eigen::Vector3f> rays_;
  std::vector<Tile> tiles_;
  std::vector<Eigen::Vector2f> motions_;  // By tile.
  std::vector<float> sharp_;
  std::vector<float> light_;
  std::vector<float> noise_;
  Random random_;
  GreyImage image_;
};

}  // namespace tellonav::sim
