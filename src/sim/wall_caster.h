// Ray-box intersection: where a ray meets the room or its furniture, and the grey level there.
#pragma once

#include "sim/room.h"

namespace tellonav::sim {

struct WallHit {
  /// Interpolates bilinearly. Each texture has an extra row and texel at its end for this.
  float grey(int more_u = 0, int more_v = 0) const {
    constexpr int kMask = Room::kTextureSize - 1;
    constexpr float kBlank = 170.0F;
    if (texture == nullptr) return kBlank;
    const int x = u + more_u;
    const int y = v + more_v;
    const std::uint8_t* top = texture + (((y >> 8) & kMask) * Room::kTextureSize + ((x >> 8) & kMask));
    const std::uint8_t* bottom = top + Room::kTextureSize;
    const int upper = top[0] * 256 + (top[1] - top[0]) * (x & 255);
    const int lower = bottom[0] * 256 + (bottom[1] - bottom[0]) * (x & 255);
    return static_cast<float>(upper * 256 + (lower - upper) * (y & 255)) * (1.0F / 65536.0F);
  }

  const std::uint8_t* texture;
  int face;  ///< Between two hits on one face, the texture can be interpolated.
  int u;     ///< In 256ths of a texel.
  int v;
  float distance_m;
};

class WallCaster {
 public:
  /// A screen shows a different picture for each `frame_number`.
  WallCaster(const Room& room, const Eigen::Isometry3f& world_T_camera, int frame_number)
      : room_(&room),
        rotation_(world_T_camera.linear()),
        centre_(world_T_camera.translation()),
        frame_number_(frame_number) {}

  WallHit cast(const Eigen::Vector3f& ray) const { return cast_from(centre_, rotation_ * ray, 0); }

  /// Whether the ray enters any furniture within that distance.
  bool meets_furniture(const Eigen::Vector3f& ray, float distance_m) const {
    const Eigen::Array3f inverse = (rotation_ * ray).array().inverse();
    return std::any_of(room_->furniture.begin(), room_->furniture.end(), [&](const SimulatedRoom::Thing& thing) {
      const Eigen::Array3f to_min = (thing.box.min().cast<float>().array() - centre_) * inverse;
      const Eigen::Array3f to_max = (thing.box.max().cast<float>().array() - centre_) * inverse;
      const float entry_m = to_min.min(to_max).maxCoeff();
      return entry_m > 0.0F && entry_m < std::min(distance_m, to_min.max(to_max).minCoeff());
    });
  }

 private:
  using Surface = SimulatedRoom::Thing::Surface;

  WallHit cast_from(const Eigen::Array3f& from, Eigen::Array3f direction, int mirrors) const {
    const Eigen::Array3f inverse = direction.inverse();
    const Eigen::Array3f low = (room_->box.min().cast<float>().array() - from).min(-1e-3F);
    const Eigen::Array3f high = (room_->box.max().cast<float>().array() - from).max(1e-3F);
    int axis = 0;
    float distance_m = std::min((low * inverse).max(high * inverse).minCoeff(&axis), 1e3F);
    int thing = 0;
    for (int i = 0; i < std::ssize(room_->furniture); ++i) {
      const Eigen::Array3f to_min = (room_->furniture[i].box.min().cast<float>().array() - from) * inverse;
      const Eigen::Array3f to_max = (room_->furniture[i].box.max().cast<float>().array() - from) * inverse;
      const float entry_m = to_min.min(to_max).maxCoeff();
      if (entry_m < 1e-3F || entry_m > std::min(distance_m, to_min.max(to_max).minCoeff())) continue;
      distance_m = to_min.min(to_max).maxCoeff(&axis);
      thing = i + 1;
    }
    const Surface surface = thing > 0 ? room_->furniture[thing - 1].surface : Surface::clutter;
    const int side = 2 * axis + (direction[axis] > 0.0F ? 1 : 0);
    const Eigen::Array3f offset = direction * distance_m;
    if (surface == Surface::mirror && mirrors == 0) {
      direction[axis] = -direction[axis];
      WallHit hit = cast_from(from + offset, direction, thing);
      hit.distance_m += distance_m;
      return hit;
    }
    // Furniture has the pattern of the ceiling, which is seldom in view, and each face another part of it.
    const int face = (mirrors * 64 + thing) * 6 + side;
    const int part = thing == 0 ? 0 : (6 * thing + side + (surface == Surface::screen ? frame_number_ : 0)) % 1000;
    const Eigen::Array3f point = (offset - low) * (256.0F * Room::kTexelsPerMetre);
    return {surface == Surface::blank ? nullptr : room_->textures[thing == 0 ? side : 5].data(), face,
            static_cast<int>(point[axis == 0 ? 1 : 0]) + 256 * 391 * part,
            static_cast<int>(point[axis == 2 ? 1 : 2]) + 256 * 229 * part, distance_m};
  }

  const Room* room_;
  Eigen::Matrix3f rotation_;
  Eigen::Array3f centre_;
  int frame_number_;
};

}  // namespace tellonav::sim
