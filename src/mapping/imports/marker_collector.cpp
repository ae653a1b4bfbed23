#include "mapping/imports/marker_collector.h"

#include <fmt/core.h>

#include "geometry/angles.h"

namespace tellonav::mapping {
namespace {

constexpr double kFurthestM = 1e4;  // A guess: no indoor map is larger.

}  // namespace

void MarkerCollector::choose_dictionary(const Node* named, std::string_view usual, bool through_opencv) {
  dictionary_ = options_.dictionary != nullptr
                    ? options_.dictionary
                    : find_dictionary(named != nullptr ? std::string_view(named->text()) : usual);
  if (named != nullptr && dictionary_ == nullptr) {
    named->fail(
        fmt::format("this tellonav does not have the dictionary {}. Print markers of one that it has, and survey them.",
                    in_quotes(named->text())));
  }
  if (options_.dictionary == nullptr && named == nullptr)
    note(fmt::format("the file names no dictionary, so {} is assumed. If that is wrong, give --dictionary.", usual));
  upside_down_ = through_opencv && dictionary().name.starts_with("DICT_APRILTAG");
}

double MarkerCollector::size_or(double usual_m) {
  if (!options_.marker_size_m)
    note(fmt::format("the file gives no marker size, so {:g} m is assumed. If that is wrong, give --marker-size.",
                     usual_m));
  return options_.marker_size_m.value_or(usual_m);
}

void MarkerCollector::skip(const Node& where, const std::string& cause) {
  skipped_.push_back(fmt::format("{}:{}: skipped: {}.", file_->name, where.line, cause));
}

void MarkerCollector::add(const Node& where, int id, double size_m, const Pose& pose, bool last_wins) {
  if (id >= std::ssize(dictionary_->codes)) return skip(where, fmt::format("{} has no id {}", dictionary_->name, id));
  if (!(pose.translation().norm() < kFurthestM) || !pose.linear().allFinite())
    return skip(where, fmt::format("marker {} is impossibly far away", id));
  if (!(size_m >= 0.002 && size_m <= 2.0))
    where.fail(fmt::format("marker {} is {:g} m wide. Sizes are in metres, from 0.002 to 2.", id, size_m));
  if (markers_.contains(id)) {
    skip(where, fmt::format("marker {} is there twice, and the {} is dropped", id, last_wins ? "earlier" : "later"));
    if (!last_wins) return;
  }
  const Pose turn = make_pose(rotation_from_rpy({0, 0, upside_down_ ? radians(180) : 0.0}), Eigen::Vector3d::Zero());
  markers_.insert_or_assign(id, Marker(id, size_m, pose * turn));
}

void MarkerCollector::add_square(const Node& id, const Node& corners, double unit_m) {
  if (corners.list(4).size() != 4) corners.fail("a marker needs four corners. Export the map again.");
  std::array<Eigen::Vector3d, 4> c;
  for (std::size_t i = 0; i < 4; ++i) c[i] = unit_m * corners.children[i].vector3();
  const Eigen::Vector3d right = 0.5 * (c[1] - c[0] + c[2] - c[3]);
  const Eigen::Vector3d up = 0.5 * (c[0] - c[3] + c[1] - c[2]);
  const double side = 0.5 * (right.norm() + up.norm());
  const double misshapen = (c[0] - c[1] + c[2] - c[3]).norm() + std::abs(right.norm() - up.norm());
  if (!(right.cross(up).norm() > 0.95 * side * side && misshapen < 0.1 * side))
    return skip(corners, "these corners are not a square");
  if (scale_ == 0.0) scale_ = options_.marker_size_m.value_or(side) / side;
  Eigen::Matrix3d rotation;
  rotation.col(0) = right.normalized();
  rotation.col(2) = right.cross(up).normalized();
  rotation.col(1) = rotation.col(2).cross(rotation.col(0));
  if (markers_.empty() && rotation(2, 2) < -0.99)
    note("its markers face along -z. With z up, as flight needs, they are on a ceiling.");
  add(id, scale_ * side, make_pose(rotation, 0.25 * scale_ * (c[0] + c[1] + c[2] + c[3])));
}

ImportedMarkers MarkerCollector::finish(std::string_view format) {
  if (markers_.empty()) {
    std::string causes;
    for (const std::string& cause : skipped_) causes += cause + "\n";
    throw InputError(fmt::format("{}{}:1: this {} map has no usable marker. Check the file and --dictionary.", causes,
                                 file_->name, format));
  }
  std::vector<Marker> markers;
  markers.reserve(markers_.size());
  for (const auto& entry : markers_) markers.push_back(entry.second);
  notes_.insert(notes_.end(), skipped_.begin(), skipped_.end());
  return {std::string(format), {*dictionary_, std::move(markers)}, notes_};
}

}  // namespace tellonav::mapping
