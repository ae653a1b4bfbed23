#include "config/world_file.h"

#include <fmt/format.h>

#include <filesystem>

#include "config/node.h"
#include "geometry/angles.h"
#include "world/airspace.h"
#include "world/octomap.h"

namespace tellonav {
namespace {

constexpr std::size_t kMaxKeepOutBoxes = 100;        // Each adds to the cost of every tick.
constexpr std::size_t kMaxOctomapBytes = 4U << 20U;  // Each flight log holds a copy.

Eigen::AlignedBox3d read_keep_out_box(const Node& node) {
  node.allow_keys({"min", "max"});
  const Eigen::AlignedBox3d box(node.require("min", "[0.1, 0, 0]").vector3(),
                                node.require("max", "[0.5, 0.4, 2.6]").vector3());
  for (int axis = 0; axis < 3; ++axis) {
    if (box.sizes()[axis] < 0.0) {
      node.fail(fmt::format("this box has a min above its max in {} ({:g} and {:g}). Swap or correct them.",
                            "xyz"[axis], box.min()[axis], box.max()[axis]));
    }
  }
  if (box.sizes().minCoeff() > kMaxHeightM)
    node.fail(fmt::format("this box is over {:g} m long on every side. {}", kMaxHeightM, kUseMetres));
  return box;
}

std::shared_ptr<const Obstacles> read_obstacles(const Node& root) {
  std::vector<Eigen::AlignedBox3d> keep_out;
  if (const Node* boxes = root.find("keep_out"); boxes != nullptr && boxes->kind != Node::Kind::empty) {
    for (const Node& box : boxes->list(kMaxKeepOutBoxes)) keep_out.push_back(read_keep_out_box(box));
  }
  const Node* named = root.find("free_space");
  if (named == nullptr) return keep_out.empty() ? nullptr : std::make_shared<Obstacles>(std::move(keep_out));
  const std::string path = std::filesystem::path(*named->file).parent_path() / named->text();
  try {
    std::string bytes = read_file(path, kMaxOctomapBytes);
    if (bytes.empty()) throw OctomapError("it is empty. Copy it again.");
    return std::make_shared<Obstacles>(std::move(keep_out), std::move(bytes));
  } catch (const InputError& error) {
    named->fail(error.what());
  } catch (const OctomapError& error) {
    named->fail(path + ": " + error.what());
  }
}

}  // namespace

Eigen::AlignedBox3d read_fence(const Node& node) {
  node.allow_keys({"min", "max"});
  const Eigen::AlignedBox3d fence(node.require("min", "[-2, -1.7, 0]").vector3(),
                                  node.require("max", "[2, 1.7, 2.2]").vector3());
  for (int axis = 0; axis < 3; ++axis) {
    const double size = fence.sizes()[axis];
    if (size <= 0.0) {
      node.fail(fmt::format("fence.min is not below fence.max in {} ({:g} and {:g}). Swap or correct them.",
                            "xyz"[axis], fence.min()[axis], fence.max()[axis]));
    }
    if (size > (axis == 2 ? 2 * kMaxHeightM : kMaxFenceM))
      node.fail(fmt::format("the fence is {:g} m across in {}. {}", size, "xyz"[axis], kUseMetres));
  }
  return fence;
}

std::string describe_outside(const Eigen::Vector3d& position, const Eigen::AlignedBox3d& fence,
                             std::string_view whose) {
  if (Airspace(fence).in_fence(position)) return {};
  int axis = 0;
  while (axis < 2 && position[axis] > fence.min()[axis] && position[axis] < fence.max()[axis]) ++axis;
  const bool over = position[axis] >= fence.max()[axis];
  const double limit = over ? fence.max()[axis] : fence.min()[axis];
  const char* side = over ? "max" : "min";
  const double by = std::abs(position[axis] - limit);
  const char* where = axis == 2 ? (over ? "above" : "below") : "outside";
  const char* remedy = axis == 2 ? (over ? "Lower it or raise" : "Raise it or lower") : "Move it in or widen";
  const bool is_flipped =
      position.z() < 0.0 && fence.contains(Eigen::Vector3d(position.x(), position.y(), -position.z()));
  return fmt::format("is {} {} ({} {:g}, {} {:g}). {} fence.{}.{}{}",
                     by > 0 ? fmt::format("{:.3g} m {}", by, where) : "on", whose, "xyz"[axis], position[axis], side,
                     limit, remedy, side, by > 10.0 ? std::string(" ") + kUseMetres : "",
                     is_flipped ? " Note that z is up, so a height is not negative." : "");
}

std::string describe_unknown_place(std::string_view name, const World& world) {
  constexpr std::size_t kMaxListBytes = 400;
  std::string names;
  for (const auto& [known, place] : world.places) {
    if (names.size() < kMaxListBytes) names += (names.empty() ? "" : ", ") + in_quotes(known);
  }
  return fmt::format("the map has no place {}. {}", in_quotes(name),
                     names.empty() ? "Add it under places in the map." : "Use one of: " + names + ".");
}

World read_world(const Node& root) {
  World world;
  if (const Node* fence = root.find("fence")) world.fence = read_fence(*fence);
  world.obstacles = read_obstacles(root);
  const Node* places = root.find("places");
  if (places == nullptr || places->kind == Node::Kind::empty) return world;
  if (places->kind != Node::Kind::table)
    places->fail("places must give each place by its name. Write it like {door: {position: [1.5, 1, 1.1]}}.");
  for (const Node& node : places->children) {
    if (node.key.empty() || std::any_of(node.key.begin(), node.key.end(), [](unsigned char c) { return c < ' '; }))
      node.fail("the name of a place must be one line of text. Rename it.");
    node.allow_keys({"position", "yaw_deg"});
    Place& place = world.places[node.key];
    place.position = node.require("position", "[1.5, 1, 1.1]").vector3();
    if (const Node* yaw = node.find("yaw_deg")) place.yaw_rad = radians(yaw->number(-360, 360, "degrees"));
    const std::string outside = world.fence ? describe_outside(place.position, *world.fence, "the fence") : "";
    if (!outside.empty()) node.fail(fmt::format("the place {} {}", in_quotes(node.key), outside));
  }
  return world;
}

std::string format_world(const World& world, const std::string& free_space_name) {
  const auto format_box = [](const Eigen::AlignedBox3d& box) {
    return fmt::format("{{min: {}, max: {}}}\n", format_vector(box.min(), 5), format_vector(box.max(), 5));
  };
  std::string text;
  if (world.obstacles && world.obstacles->grid() != nullptr)
    text += "free_space: " + format_string(free_space_name) + "\n";
  if (world.fence) text += "fence: " + format_box(*world.fence);
  if (world.obstacles && !world.obstacles->keep_out().empty()) {
    text += "keep_out:\n";
    for (const Eigen::AlignedBox3d& box : world.obstacles->keep_out()) text += "  - " + format_box(box);
  }
  if (!world.places.empty()) text += "places:\n";
  for (const auto& [name, place] : world.places) {
    text += fmt::format("  {}: {{position: {}{}}}\n", format_string(name), format_vector(place.position, 5),
                        place.yaw_rad ? fmt::format(", yaw_deg: {:.3f}", degrees(*place.yaw_rad)) : "");
  }
  return text;
}

std::string format_vector(const Eigen::Vector3d& v, int decimals) {
  std::array<std::string, 3> texts;
  for (int i = 0; i < 3; ++i) {
    std::string& text = texts.at(i) = fmt::format("{:.{}f}", v[i], decimals);
    text.erase(text.find_last_not_of('0') + 1);
    if (text.back() == '.') text.pop_back();
    if (text == "-0") text = "0";
  }
  return fmt::format("[{}]", fmt::join(texts, ", "));
}

std::string format_string(std::string_view text) {
  std::string quoted = "'";
  for (const char c : text) quoted.append(c == '\'' ? 2 : 1, c);
  return quoted + "'";
}

}  // namespace tellonav
