#include "mapping/imports/marker_import.h"

#include <fmt/core.h>

#include "config/rows.h"
#include "geometry/angles.h"
#include "mapping/imports/marker_collector.h"

namespace tellonav::mapping {
namespace {

/// WPILib's and Limelight's x is out of the face, and their z is up.
Eigen::Matrix3d tag_R_marker() { return Eigen::Matrix3d{{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}; }

double value_or(const Node& table, std::string_view key, double usual) {
  const Node* value = table.find(key);
  return value != nullptr ? value->number() : usual;
}

Eigen::Vector3d xyz_of(const Node& table) {
  return {table.require("x", "0").number(), table.require("y", "0").number(), table.require("z", "0").number()};
}

Eigen::Matrix3d rotation_of(const Node& where, const Eigen::Quaterniond& turn) {
  if (!(std::abs(turn.norm() - 1.0) < 0.05))
    where.fail("this quaternion is not of length one. Check its four numbers.");
  return turn.normalized().toRotationMatrix();
}

/// Clover's own order is yaw first. If a heading line lists roll first, that order is used.
bool heading_says_roll_first(const TextFile& file) {
  const std::string text = lower_case(file.text.substr(0, 2000));
  const auto heading = [&](const char* first, const char* last) {
    const std::size_t at = text.find(first);
    const std::size_t line = text.rfind('\n', at) + 1;
    return at != std::string::npos && text.compare(line, 1, "#") == 0 && text.find("id", line) < at &&
           text.find(last, at) < text.find('\n', at);
  };
  return heading("rot_x", "rot_z") || heading("roll", "yaw");
}

void read_clover(const std::vector<Node>& rows, MarkerCollector& markers) {
  markers.choose_dictionary(nullptr, "DICT_4X4_250", true);
  const bool roll_first = heading_says_roll_first(markers.file());
  if (roll_first) markers.note("its heading orders the angles roll, pitch, yaw, so they are read that way.");
  for (const Node& row : rows) {
    std::array<double, 8> v{};
    if (row.children.size() > v.size())
      row.fail("a marker has at most 8 fields: id, side, x, y, z and three angles. Remove the rest.");
    for (std::size_t i = 0; i < row.children.size(); ++i) {
      v[i] = i < 5 ? row.children[i].number() : row.children[i].number(-6.3, 6.3, "radians, not degrees,");
    }
    if (row.children.size() < 4) {
      markers.skip(row, "a marker needs an id, a side, x and y");
      continue;
    }
    const Eigen::Vector3d angles(v[roll_first ? 5 : 7], v[6], v[roll_first ? 7 : 5]);
    markers.add(row.children[0], markers.given_size_m().value_or(v[1]),
                make_pose(rotation_from_rpy(angles), {v[2], v[3], v[4]}));
  }
}

void read_ubiquity(const std::vector<Node>& rows, MarkerCollector& markers) {
  markers.choose_dictionary(nullptr, "DICT_5X5_1000", true);
  const double size_m = markers.size_or(0.14);
  for (const Node& row : rows) {
    if (row.children.size() < 9) {
      markers.skip(row, "a marker needs nine fields");
      continue;
    }
    const auto three = [&](std::size_t first) {
      return Eigen::Vector3d(row.children[first].number(), row.children[first + 1].number(),
                             row.children[first + 2].number());
    };
    markers.add(row.children[0], size_m, make_pose(rotation_from_rpy(radians(1.0) * three(4)), three(1)), true);
  }
}

void read_vlam(const Node& root, const Node& length, MarkerCollector& markers) {
  markers.choose_dictionary(nullptr, "DICT_6X6_250", true);
  for (const Node& marker : root.require("markers", "[...]").list(kMaxNodes)) {
    markers.add(marker.require("id", "0"), markers.given_size_m().value_or(length.number()),
                make_pose(rotation_from_rpy(marker.require("rpy", "[0, 0, 0]").vector3()),
                          marker.require("xyz", "[0, 0, 1]").vector3()));
  }
}

void read_wpilib(const Node& /*root*/, const Node& tags, MarkerCollector& markers) {
  markers.choose_dictionary(nullptr, "DICT_APRILTAG_36h11", false);
  const double size_m = markers.size_or(markers.dictionary().name == "DICT_APRILTAG_16h5" ? 0.1524 : 0.1651);
  for (const Node& tag : tags.list(kMaxNodes)) {
    const Node& pose = tag.require("pose", "{...}");
    const Node& q = pose.require("rotation", "{...}").require("quaternion", "{...}");
    const auto part = [&](const char* key) { return q.require(key, "0").number(); };
    markers.add(tag.require("ID", "1"), size_m,
                make_pose(rotation_of(q, {part("W"), part("X"), part("Y"), part("Z")}) * tag_R_marker(),
                          xyz_of(pose.require("translation", "{...}"))));
  }
}

void read_limelight(const Node& /*root*/, const Node& tags, MarkerCollector& markers) {
  const Node* family = tags.list(kMaxNodes).empty() ? nullptr : tags.children[0].find("family");
  markers.choose_dictionary(family, "DICT_APRILTAG_36h11", false);
  for (const Node& tag : tags.children) {
    if (const Node* own = tag.find("family"); family != nullptr && own != nullptr && own->text() != family->text()) {
      markers.skip(tag, "a map has one dictionary, and this marker is of another");
      continue;
    }
    const Node& transform = tag.require("transform", "[...]");
    if (transform.list(16).size() != 16) transform.fail("a transform needs 16 numbers. Export the map again.");
    Eigen::Matrix4d m;
    for (int i = 0; i < 16; ++i) m(i / 4, i % 4) = transform.children[i].number();
    const Eigen::Matrix3d turn = m.topLeftCorner<3, 3>();
    if (!(turn.transpose() * turn).isIdentity(0.05) || turn.determinant() < 0.0 || !m.row(3).head<3>().isZero())
      transform.fail("this is not a rotation and a shift, row by row. Export the map again.");
    markers.add(tag.require("id", "1"), markers.given_size_m().value_or(0.001 * tag.require("size", "165.1").number()),
                make_pose(rotation_of(transform, Eigen::Quaterniond(turn)) * tag_R_marker(), m.col(3).head<3>()));
  }
}

/// A position and a rotation vector, under their new names or their old.
Pose tagslam_pose(const Node& pose) {
  const auto part = [&](const char* name, const char* old_name) {
    return xyz_of(pose.find(old_name) != nullptr ? *pose.find(old_name) : pose.require(name, "{x: 0, y: 0, z: 0}"));
  };
  return make_pose(rotation_from_vector(part("rotation", "rotvec")), part("position", "center"));
}

void read_tagslam_body(const Node& body, const Pose& world_T_body, MarkerCollector& markers) {
  if (const Node* board = body.find("board")) {
    const double size_m = board->require("tag_size", "0.04").number();
    const double pitch_m = size_m * (1.0 + board->require("tag_spacing", "0.25").number());
    const int columns = board->require("tag_columns", "7").integer(1, 50);
    const int first = board->require("tag_start_id", "0").integer(0, 100000);
    for (int i = 0, count = columns * board->require("tag_rows", "5").integer(1, 50); i < count; ++i) {
      const Eigen::Vector3d place = pitch_m * Eigen::Vector3i(i % columns, i / columns, 0).cast<double>();
      markers.add(*board, first + i, size_m, world_T_body * Eigen::Translation3d(place));
    }
    return;
  }
  const Node* tags = body.find("tags");
  if (tags == nullptr) return;
  for (const Node& tag : tags->list(kMaxNodes)) {
    const Node* pose = tag.find("pose");
    const Node& size = tag.find("size") != nullptr ? *tag.find("size") : body.require("default_tag_size", "0.16");
    if (pose == nullptr) markers.skip(tag, "this tag has no pose yet. Import the poses.yaml that TagSLAM writes");
    if (pose != nullptr)
      markers.add(tag.require("id", "0"), markers.given_size_m().value_or(size.number()),
                  world_T_body * tagslam_pose(*pose));
  }
}

void read_tagslam(const Node& /*root*/, const Node& bodies, MarkerCollector& markers) {
  markers.choose_dictionary(nullptr, "DICT_APRILTAG_36h11", false);
  for (const Node& entry : bodies.list(1000)) {
    const Node& body = entry.children.size() == 1 ? entry.children[0] : entry;  // The body is nested under its name.
    const Node* is_static = body.find("is_static");
    const Node* pose = body.find("pose");
    if (body.find("staggered_board") != nullptr) {
      markers.skip(body, "a staggered board is not read");
    } else if (pose != nullptr && (is_static == nullptr || is_static->boolean())) {
      read_tagslam_body(body, tagslam_pose(*pose), markers);
    } else if (body.find("tags") != nullptr || body.find("board") != nullptr) {
      markers.skip(body, fmt::format("the body {} moves, or has no pose", in_quotes(body.key)));
    }
  }
}

void read_bundle(const Node& /*root*/, const Node& bundles, MarkerCollector& markers) {
  markers.choose_dictionary(nullptr, "DICT_APRILTAG_36h11", false);
  for (const Node& bundle : bundles.list(1000)) {
    if (&bundle != bundles.children.data()) {
      markers.skip(bundle, "each bundle has a frame of its own, so only the first is taken");
      continue;
    }
    for (const Node& tag : bundle.require("layout", "[{id: 0, size: 0.1}]").list(kMaxNodes)) {
      const auto part = [&](const char* key) { return value_or(tag, key, 0.0); };
      markers.add(tag.require("id", "0"), markers.given_size_m().value_or(tag.require("size", "0.1").number()),
                  make_pose(rotation_of(tag, {value_or(tag, "qw", 1.0), part("qx"), part("qy"), part("qz")}),
                            {part("x"), part("y"), part("z")}));
    }
  }
}

void read_gridboard(const Node& root, const Node& unit, MarkerCollector& markers) {
  markers.choose_dictionary(nullptr, "DICT_4X4_250", true);
  const Node& ids = root.require("ids", "[0, 1]");
  const std::vector<Node>& squares = root.require("corners", "[...]").list(kMaxNodes);
  if (ids.list(kMaxNodes).size() != squares.size()) {
    ids.fail(fmt::format("there are {} ids, and corners for {} markers. Give one id for each.", ids.children.size(),
                         squares.size()));
  }
  for (std::size_t i = 0; i < squares.size(); ++i)
    markers.add_square(ids.children[i], squares[i], 0.001 * unit.number());
}

void read_marker_map(const Node& root, const Node& list, MarkerCollector& markers) {
  markers.choose_dictionary(root.find("aruco_bc_dict"), "DICT_ARUCO_ORIGINAL", false);
  const Node& unit = root.require("aruco_bc_mInfoType", "1");
  if (unit.integer(0, 1) == 0 && !markers.given_size_m())
    unit.fail("this map is in pixels. Give the markers' printed side with --marker-size.");
  for (const Node& marker : list.list(kMaxNodes))
    markers.add_square(marker.require("id", "0"), marker.require("corners", "[...]"), 1.0);
}

struct MarkerFormat {
  std::string_view key;  // A key that only this format has.
  std::string_view name;
  void (*read)(const Node& root, const Node& value, MarkerCollector& markers);
};
constexpr std::array<MarkerFormat, 8> kMarkerFormats{{{"aruco_bc_markers", "ArUco MarkerMap", read_marker_map},
                                                      {"marker_length", "fiducial_vlam", read_vlam},
                                                      {"fiducials", "Limelight", read_limelight},
                                                      {"bodies", "TagSLAM", read_tagslam},
                                                      {"tag_bundles", "apriltag_ros", read_bundle},
                                                      {"mm_per_unit", "aruco_gridboard", read_gridboard},
                                                      {"tags", "WPILib", read_wpilib},
                                                      {"field-tags", "WPILib", read_wpilib}}};

}  // namespace

ImportedMarkers import_markers(const TextFile& file, const ImportOptions& options) {
  MarkerCollector markers(file, options);
  if (starts_with_number(file)) {
    const std::vector<Node> rows = parse_rows(file);
    const auto is_long = [](const Node& row) {
      return row.children.size() >= 9 && parse_number(row.children[8].text());
    };
    const bool has_long_rows = 2 * std::count_if(rows.begin(), rows.end(), is_long) > std::ssize(rows);
    has_long_rows ? read_ubiquity(rows, markers) : read_clover(rows, markers);
    return markers.finish(has_long_rows ? "fiducial_slam" : "Clover");
  }
  // The ArUco library leaves out the spaces after the colons.
  TextFile spaced{file.name, {}};
  for (const char c : file.text) {
    spaced.text += c;
    if (spaced.text.ends_with(" id:") || spaced.text.ends_with("{id:") || spaced.text.ends_with("corners:"))
      spaced.text += ' ';
  }
  const Node root = trimmed(spaced.text).starts_with('<') ? parse_opencv_xml(spaced) : parse_yaml(spaced);
  for (const auto& [key, name, read] : kMarkerFormats) {
    const Node* value = root.find(key);
    if (value == nullptr) continue;
    read(root, *value, markers);
    return markers.finish(name);
  }
  if (root.find("dictionary") != nullptr || root.find("features") != nullptr)
    root.fail("this is already a tellonav map. Use it as it is.");
  if (root.find("standalone_tags") != nullptr)
    root.fail("standalone tags have no places. List them under tag_bundles, or use `tellonav map survey`.");
  root.fail("this is not a map of Clover, WPILib or another program in docs/maps.md. Check that it is the right file.");
}

}  // namespace tellonav::mapping
