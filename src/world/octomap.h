// OctoMap's binary format, `.bt` (Hornung et al., Autonomous Robots 2013). After a text header come the inner nodes of
// an octree of 16 levels, depth first. Each is two bits for each of its eight children.
//
// The daemon and a Pi's `teach` need it, and liboctomap does not check what it reads. The tests compare with it.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

#include "world/occupancy_grid.h"

namespace tellonav {

/// The message says what is wrong with the file, without its name.
class OctomapError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The free cells and those just around them. Where the cells are very many, each block of eight becomes one cell,
/// which is free only if all of them are. Throws OctomapError.
OccupancyGrid decode_octomap(std::string_view bytes);

/// Throws OctomapError for a grid that is further from the origin than the format reaches.
std::string encode_octomap(const OccupancyGrid& grid);

}  // namespace tellonav
