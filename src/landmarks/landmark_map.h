#pragma once

#include <array>
#include <memory>
#include <vector>

#include "geometry/lens.h"
#include "geometry/pose.h"
#include "landmarks/dictionary.h"
#include "landmarks/quad.h"

namespace tellonav {

struct FeatureMap;

struct Marker {
  Marker(int marker_id, double size, const Pose& pose);

  int id;
  double size_m;  ///< The outer edge of the black square.
  /// The standard deviation of its position on each axis. The default is a fortieth of its size: a guess at the error
  /// of a tape measure.
  double sigma_m;
  Pose world_T_marker;
  std::array<Eigen::Vector3d, 4> corners;  ///< In the world: top left, top right, bottom right, bottom left.
  MarkerCode covered = 0;                  ///< The cells on which a smaller marker lies. Its map sets them.

  Eigen::Vector3d centre() const { return world_T_marker.translation(); }
  Eigen::Vector3d normal() const { return world_T_marker.linear().col(2); }
};

/// The marker's corners in the image, if all four can be projected. Seen from behind, their area is negative.
std::optional<Quad> project(const Marker& marker, const Lens& lens, const Pose& camera_T_world);

class LandmarkMap {
 public:
  /// Ids must be distinct and in the dictionary.
  LandmarkMap(const Dictionary& dictionary, std::vector<Marker> markers,
              std::shared_ptr<const FeatureMap> features = nullptr);

  const Dictionary& dictionary() const { return *dictionary_; }
  const std::vector<Marker>& markers() const { return markers_; }

  /// Null when the map has none.
  const FeatureMap* features() const { return features_.get(); }
  /// Null when the map has no such marker.
  const Marker* find(int id) const { return index_of_id_[id] < 0 ? nullptr : &markers_[index_of_id_[id]]; }

  /// The ids in the map that could also be the mirror image, or the upside-down image, of a marker in the map.
  std::vector<int> reversible_ids() const;

  /// Moves one of its markers. Pointers to markers stay valid.
  void place(int id, const Pose& world_T_marker);

 private:
  const Dictionary* dictionary_;
  std::vector<Marker> markers_;
  std::vector<int> index_of_id_;
  std::shared_ptr<const FeatureMap> features_;
};

}  // namespace tellonav
