// From the codes in a scan's frames to labels with places: greedy consensus on the rays of each text, and then
// triangulation.
#pragma once

#include <functional>
#include <span>

#include "rounds/round.h"

namespace tellonav {

struct Label {
  std::string text;
  std::string format;
  Eigen::Vector3d position;
  double sigma_m = 0.0;
  bool is_triangulated = false;  ///< Otherwise it was seen from one place, and the map's surface gave its distance.
  int observations = 0;
  double radius_m = 0.0;
  Eigen::Vector3d facing;  ///< A unit vector towards where it was seen from.
  double px_per_m = 0.0;   ///< The median scale at which it was read.
  std::size_t frame = 0;   ///< The one that shows it largest,
  Code code;               ///< and where.
};

/// As surface_along().
using SurfaceFinder =
    std::function<std::optional<Eigen::Vector3d>(const Eigen::Vector3d& from, const Eigen::Vector3d& direction)>;

/// In order of their texts. Frames that have not been decoded are left out.
std::vector<Label> locate_labels(std::span<const ScanFrame> frames, const SurfaceFinder& surface);

/// Whether several decoded frames would have shown that label whole, from its front, and about as large as when it was
/// read. It cannot tell whether something stood in the way.
bool was_looked_at(const Label& label, std::span<const ScanFrame> frames);

}  // namespace tellonav
