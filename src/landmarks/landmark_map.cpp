#include "landmarks/landmark_map.h"

#include <utility>

namespace tellonav {

Marker::Marker(int marker_id, double size, const Pose& pose)
    : id(marker_id), size_m(size), sigma_m(size / 40.0), world_T_marker(pose) {
  const double h = 0.5 * size;
  corners = {pose * Eigen::Vector3d(-h, h, 0), pose * Eigen::Vector3d(h, h, 0), pose * Eigen::Vector3d(h, -h, 0),
             pose * Eigen::Vector3d(-h, -h, 0)};
}

std::optional<Quad> project(const Marker& marker, const Lens& lens, const Pose& camera_T_world) {
  Quad quad;
  for (std::size_t i = 0; i < 4; ++i) {
    const auto pixel = lens.project(camera_T_world * marker.corners[i]);
    if (!pixel) return std::nullopt;
    quad[i] = pixel->cast<float>();
  }
  return quad;
}

LandmarkMap::LandmarkMap(const Dictionary& dictionary, std::vector<Marker> markers,
                         std::shared_ptr<const FeatureMap> features)
    : dictionary_(&dictionary),
      markers_(std::move(markers)),
      index_of_id_(dictionary.codes.size(), -1),
      features_(std::move(features)) {
  for (std::size_t i = 0; i < markers_.size(); ++i) index_of_id_.at(markers_[i].id) = static_cast<int>(i);
}

void LandmarkMap::place(int id, const Pose& world_T_marker) {
  Marker& marker = markers_.at(index_of_id_.at(id));
  marker.world_T_marker = world_T_marker;
  marker.corners = Marker(id, marker.size_m, world_T_marker).corners;
}

}  // namespace tellonav
