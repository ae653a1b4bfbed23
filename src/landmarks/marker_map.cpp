#include "landmarks/marker_map.h"

#include <utility>

namespace tellonav {

Marker::Marker(int marker_id, double size, const Pose& pose) : id(marker_id), size_m(size), world_T_marker(pose) {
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

MarkerMap::MarkerMap(const Dictionary& dictionary, std::vector<Marker> markers)
    : dictionary_(&dictionary), markers_(std::move(markers)), index_of_id_(dictionary.codes.size(), -1) {
  for (std::size_t i = 0; i < markers_.size(); ++i) index_of_id_.at(markers_[i].id) = static_cast<int>(i);
}

}  // namespace tellonav
