// A map of natural features: 3D points with ORB descriptors, and their projection into a camera.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "geometry/lens.h"
#include "geometry/pose.h"
#include "landmarks/features/orb.h"
#include "landmarks/quad.h"

namespace tellonav {

/// A corner in the room, as it looks from one direction. The same corner may be stored again for another direction or
/// scale.
struct MapPoint {
  Eigen::Vector3f position;
  Eigen::Vector3f towards_camera;  ///< A unit vector; zero if it is not known.
  float size;  ///< The width of one pixel at this point, at its descriptor's pyramid level. Zero if it is not known.
  float depth_sigma;  ///< Along `towards_camera`.
  /// How far this part of the map may be from its true place. Nearby points share this error. Zero if it is not known.
  float map_sigma = 0.0F;
};

struct FeatureMap {
  bool metric = false;           ///< In metres, with z up.
  bool up_is_uncertain = false;  ///< The cameras were not upright in it. It is then `metric` only if the user says so.
  std::vector<MapPoint> points;
  std::vector<Descriptor> descriptors;  ///< One for each point.
};

/// A hash of a point's position and descriptor. Unlike its index, this names it in every map that keeps the point. Logs
/// store it, so it must never change.
std::int32_t key_of(const FeatureMap& map, std::size_t point);

/// A map point, and where it is in a frame.
struct FeatureMatch {
  std::uint32_t point;
  Pixel pixel;
  float scale;
};

/// How many cells of a 24 x 18 grid over the frame contain a match. This measures how widely the matches are spread: a
/// small patch of tiles gives many matches, but in few cells.
int count_occupied_cells(std::span<const FeatureMatch> matches, const Calibration& camera);

/// Predicts which map points a camera could recognise, and at which pixels. Most points are rejected in a few
/// instructions.
class FeatureView {
 public:
  using Jacobian = Eigen::Matrix<float, 2, 3>;

  /// The lens must outlive it, and know its image size.
  FeatureView(const Lens& lens, const Pose& world_T_camera);

  /// The predicted pixel, and the pyramid scale at which the descriptor should match (zero if `size` is zero). Nothing
  /// if the point is out of view, or is viewed from too different a direction or distance.
  std::optional<FeatureMatch> see(const MapPoint& point, std::uint32_t index, float size) const;
  /// Nothing outside the frame. `by_point`, if given, receives the pixel's derivative by the point's position.
  std::optional<Pixel> project(const MapPoint& point, Jacobian* by_point = nullptr) const;

  float focal_px() const { return focal_px_; }
  float depth_of(const MapPoint& point) const { return camera_R_world_.row(2).dot(point.position - centre_); }

 private:
  const Lens* lens_;
  Eigen::Matrix3f camera_R_world_;
  Eigen::Vector3f centre_;
  Pixel half_view_;  // Half the field of view, on the plane z = 1. It is slightly too large.
  float focal_px_;
};

}  // namespace tellonav
