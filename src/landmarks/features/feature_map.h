#pragma once

#include <optional>
#include <span>
#include <vector>

#include "geometry/lens.h"
#include "geometry/pose.h"
#include "landmarks/features/orb.h"
#include "landmarks/quad.h"

namespace tellonav {

/// A corner in the room, as it looks from one side. The same corner may be there again for another side or scale.
struct MapPoint {
  Eigen::Vector3f position;
  Eigen::Vector3f towards_camera;  ///< A unit vector; zero if it is not known.
  float size;         ///< What one pixel covered there, at the scale of its descriptor; zero if it is not known.
  float depth_sigma;  ///< Along `towards_camera`.
};

struct FeatureMap {
  bool metric = false;           ///< In metres, with z up.
  bool up_is_uncertain = false;  ///< Its cameras were not upright. Then only the user's word makes it metric.
  std::vector<MapPoint> points;
  std::vector<Descriptor> descriptors;  ///< One for each point.
};

/// A map point, and where it is in a frame.
struct FeatureMatch {
  std::uint32_t point;
  Pixel pixel;
  float scale;
};

/// How many of a frame's 24 x 18 spots hold a match. A patch of tiles gives many matches in few spots.
int count_spots(std::span<const FeatureMatch> matches, const Calibration& camera);

/// Says which points a camera could recognise, and where. Most are turned away in a few instructions.
class FeatureView {
 public:
  using Jacobian = Eigen::Matrix<float, 2, 3>;

  /// The lens must outlive it, and know its image size.
  FeatureView(const Lens& lens, const Pose& world_T_camera);

  /// With the scale at which its descriptor would match, or zero for a `size` of zero.
  std::optional<FeatureMatch> see(const MapPoint& point, std::uint32_t index, float size) const;
  /// Nothing outside the frame. `by_point`, if given, receives the pixel's derivative by the point's position.
  std::optional<Pixel> project(const MapPoint& point, Jacobian* by_point = nullptr) const;

  float focal_px() const { return focal_px_; }
  float depth_of(const MapPoint& point) const { return camera_R_world_.row(2).dot(point.position - centre_); }

 private:
  const Lens* lens_;
  Eigen::Matrix3f camera_R_world_;
  Eigen::Vector3f centre_;
  Pixel half_view_;  // On the plane z = 1, with room to spare.
  float focal_px_;
};

}  // namespace tellonav
