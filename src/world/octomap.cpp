#include "world/octomap.h"

#include <array>
#include <charconv>
#include <sstream>

namespace tellonav {
namespace {

using Eigen::AlignedBox3i;
using Eigen::Vector3i;

constexpr std::string_view kOctomapMagic = "# Octomap OcTree binary file";
constexpr int kRootLevel = 16;  // A node at level n is 2^n cells wide.
constexpr int kRootHalfWidth = 1 << (kRootLevel - 1);
constexpr unsigned kInnerNode = 3;  // The other three codes are the values of Occupancy.
static_assert(static_cast<int>(Occupancy::free) == 1 && static_cast<int>(Occupancy::occupied) == 2);

// These limits keep a large room within a few megabytes, and a whole building within a Pi's memory.
constexpr double kMinCellM = 0.02;
constexpr double kFineCellM = 0.075;
constexpr double kMaxFineCells = 1e6;
constexpr double kMaxCells = 8e6;
constexpr int kBorderCells = 3;  // Around the free cells, for the surfaces that bound them.

AlignedBox3i cube_at(const Vector3i& corner, int level) { return {corner, corner.array() + ((1 << level) - 1)}; }

Vector3i corner_of_child(const Vector3i& corner, int level, int child) {
  return corner + Vector3i(child % 2, child / 2 % 2, child / 4) * (1 << (level - 1));
}

/// Reads one inner node and all below it. It calls `visit` for each leaf, and treats the nodes at `leaf_level` as
/// leaves.
template <typename Visit>
Occupancy read_node(std::string_view& data, const Vector3i& corner, int level, int leaf_level, const Visit& visit) {
  if (data.size() < 2) throw OctomapError("it ends early. Copy it again.");
  if (level == 0) throw OctomapError("it is damaged: its tree is too deep. Copy it again.");
  const unsigned codes = static_cast<unsigned char>(data[0]) + 256U * static_cast<unsigned char>(data[1]);
  data.remove_prefix(2);
  bool all_free = true;
  bool any_occupied = false;
  for (int child = 0; child < 8; ++child) {
    const unsigned code = (codes >> (2U * child)) & 3U;
    const Vector3i from = corner_of_child(corner, level, child);
    const Occupancy state =
        code == kInnerNode ? read_node(data, from, level - 1, leaf_level, visit) : static_cast<Occupancy>(code);
    const bool is_leaf = level - 1 == leaf_level || (level - 1 > leaf_level && code != kInnerNode);
    if (is_leaf && state != Occupancy::unknown) visit(cube_at(from / (1 << leaf_level), level - 1 - leaf_level), state);
    all_free = all_free && state == Occupancy::free;
    any_occupied = any_occupied || state == Occupancy::occupied;
  }
  return all_free ? Occupancy::free : (any_occupied ? Occupancy::occupied : Occupancy::unknown);
}

/// Returns the size of a cell, and leaves the tree in `bytes`.
double read_header(std::string_view& bytes) {
  if (!bytes.starts_with(kOctomapMagic)) {
    throw OctomapError(
        bytes.starts_with("# Octomap")
            ? "this is OctoMap's .ot format. Convert it with: convert_octree FILE.ot FILE.bt"
            : "this is not an OctoMap .bt file. Make one with `tellonav teach` or `tellonav map features`.");
  }
  double cell_m = 0.0;
  for (std::string word; word != "data";) {
    const std::size_t end = bytes.find('\n');
    if (end == std::string_view::npos) throw OctomapError("it ends within its header. Copy it again.");
    std::istringstream line{std::string(bytes.substr(0, end))};
    bytes.remove_prefix(end + 1);
    if (line >> word && word == "res") line >> cell_m;
  }
  if (!(cell_m >= 0.001 && cell_m <= 1.0))
    throw OctomapError("its resolution is not between 0.001 and 1. Its unit must be the metre.");
  return cell_m;
}

struct Subtree {
  unsigned code;
  int nodes;
};

/// Appends the cube's inner nodes, unless all its cells are alike.
Subtree write_node(const OccupancyGrid& grid, const Vector3i& corner, int level, std::string& data) {
  if (level == 0 || !grid.cells.range().intersects(cube_at(corner, level))) {
    const auto code = static_cast<unsigned>(grid.at(corner));
    return {code, static_cast<int>(code != 0)};
  }
  const std::size_t start = data.size();
  data.append(2, '\0');
  unsigned codes = 0;
  int nodes = 1;
  for (int child = 0; child < 8; ++child) {
    const Subtree subtree = write_node(grid, corner_of_child(corner, level, child), level - 1, data);
    codes |= subtree.code << (2U * child);
    nodes += subtree.nodes;
  }
  if (const unsigned first = codes & 3U; first != kInnerNode && codes == first * 0x5555U) {
    data.resize(start);
    return {first, static_cast<int>(first != 0)};
  }
  data[start] = static_cast<char>(codes & 0xFFU);
  data[start + 1] = static_cast<char>(codes >> 8U);
  return {kInnerNode, nodes};
}

}  // namespace

OccupancyGrid decode_octomap(std::string_view bytes) {
  OccupancyGrid grid{read_header(bytes)};
  const auto read_tree = [&](int leaf_level, const auto& visit) {
    std::string_view data = bytes;
    if (!data.empty()) read_node(data, Vector3i::Constant(-kRootHalfWidth), kRootLevel, leaf_level, visit);
  };
  AlignedBox3i range;
  int leaf_level = 0;
  for (;; ++leaf_level, grid.cell_m *= 2.0) {
    range.setEmpty();
    read_tree(leaf_level, [&](const AlignedBox3i& cube, Occupancy state) {
      if (state == Occupancy::free) range.extend(cube);
    });
    if (range.isEmpty())
      throw OctomapError("it has no free space, so the drone could fly nowhere. Map the room again.");
    range = grown(range, kBorderCells);
    const double count = (range.sizes().cast<double>().array() + 1.0).prod();
    if (grid.cell_m >= kMinCellM && count <= (grid.cell_m < kFineCellM ? kMaxFineCells : kMaxCells)) break;
    if (grid.cell_m > 0.25) throw OctomapError("its free space is far larger than a building's floor. Crop it.");
  }
  grid.cells = {range, Occupancy::unknown};
  read_tree(leaf_level, [&](const AlignedBox3i& cube, Occupancy state) {
    for_each_in(cube.intersection(range), [&](const Vector3i& cell) { grid.cells[cell] = state; });
  });
  return grid;
}

std::string encode_octomap(const OccupancyGrid& grid) {
  const Vector3i corner = Vector3i::Constant(-kRootHalfWidth);
  if (!cube_at(corner, kRootLevel).contains(grid.cells.range()))
    throw OctomapError("the map is too far from its origin for OctoMap's format.");
  std::string data;
  const Subtree tree = write_node(grid, corner, kRootLevel, data);
  std::array<char, 32> resolution{};
  std::to_chars(resolution.data(), &resolution.back(), grid.cell_m);
  return std::string(kOctomapMagic) + "\nid OcTree\nsize " + std::to_string(tree.nodes) + "\nres " + resolution.data() +
         "\ndata\n" + data;
}

}  // namespace tellonav
