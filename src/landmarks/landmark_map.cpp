#include "landmarks/landmark_map.h"

#include <bit>
#include <utility>

namespace tellonav {
namespace {

/// The cells of `large` whose middles `small` or its white margin may hide.
MarkerCode cells_under(const Marker& small, const Marker& large, int side) {
  const double cell_m = large.size_m / (side + 2);
  if (small.size_m > 0.6 * large.size_m || (small.centre() - large.centre()).norm() > large.size_m) return 0;
  const Pose small_T_large = small.world_T_marker.inverse() * large.world_T_marker;
  const double reach_m = small.size_m * (0.5 + 1.0 / (side + 2)) + 0.25 * cell_m;
  MarkerCode cells = 0;
  for (int cell = 0; cell < side * side; ++cell) {
    const Eigen::Vector2d place =
        Eigen::Vector2i(2 * (cell % side) + 1 - side, side - 1 - 2 * (cell / side)).cast<double>();
    const Eigen::Vector3d middle = small_T_large * (0.5 * cell_m * Eigen::Vector3d(place.x(), place.y(), 0.0));
    if (middle.lpNorm<Eigen::Infinity>() < reach_m) cells |= MarkerCode{1} << cell;
  }
  // A small marker that hides no cell must still be searched for inside the large one. An unused bit records that.
  const bool is_inside =
      std::abs(small_T_large.translation().z()) < cell_m && small_T_large.translation().norm() < 0.5 * large.size_m;
  return cells == 0 && is_inside ? MarkerCode{1} << (side * side) : cells;
}

}  // namespace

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
  for (Marker& large : markers_) {
    large.covered = 0;
    for (const Marker& small : markers_) large.covered |= cells_under(small, large, dictionary.side);
    if (2 * std::popcount(large.covered) > dictionary.side * dictionary.side)
      large.covered = 0;  // Too few cells are visible.
  }
}

std::vector<int> LandmarkMap::reversible_ids() const {
  std::vector<int> ids;
  for (const Marker& marker : markers_) {
    if (const auto id = dictionary_->reversed(marker.id); id && find(*id) != nullptr) ids.push_back(*id);
  }
  std::sort(ids.begin(), ids.end());
  return ids;
}

void LandmarkMap::place(int id, const Pose& world_T_marker) {
  Marker& marker = markers_.at(index_of_id_.at(id));
  marker.world_T_marker = world_T_marker;
  marker.corners = Marker(id, marker.size_m, world_T_marker).corners;
}

}  // namespace tellonav
