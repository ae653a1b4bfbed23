#include "mapping/imports/marker_import.h"

#include <fmt/core.h>

#include <map>

#include "config/rows.h"
#include "geometry/angles.h"

namespace tellonav::mapping {
namespace {

constexpr double kFurthestM = 1e4;

/// What the formats have in common: defaults that must be said aloud, and markers that must be checked.
class MarkerImporter {
 public:
  MarkerImporter(const TextFile& file, const ImportOptions& options) : file_(&file), options_(options) {}

  ImportedMarkers run() {
    if (starts_with_number(*file_)) {
      const std::vector<Node> rows = parse_rows(*file_);
      const auto is_long = [](const Node& row) {
        return row.children.size() >= 9 && parse_number(row.children[8].text());
      };
      return 2 * std::count_if(rows.begin(), rows.end(), is_long) > std::ssize(rows) ? from_ubiquity(rows)
                                                                                     : from_clover(rows);
    }
    // The ArUco library leaves out the spaces after the colons.
    TextFile spaced = *file_;
    for (const std::string_view key : {" id:", "{id:", "corners:"}) {
      for (std::size_t at = 0; (at = spaced.text.find(key, at)) != std::string::npos;)
        spaced.text.insert(at += key.size(), " ");
    }
    const Node root = trimmed(spaced.text).starts_with('<') ? parse_opencv_xml(spaced) : parse_yaml(spaced);
    if (const Node* list = root.find("aruco_bc_markers")) return from_marker_map(root, *list);
    if (const Node* length = root.find("marker_length")) return from_vlam(root, *length);
    for (const char* key : {"tags", "field-tags"}) {
      if (const Node* list = root.find(key)) return from_wpilib(*list);
    }
    if (root.find("dictionary") != nullptr || root.find("features") != nullptr) {
      root.fail("this is already a tellonav map. Use it as it is.");
    }
    root.fail(
        "this is not a map of Clover, fiducial_vlam, fiducial_slam, WPILib or the ArUco library. Check that it is the "
        "right file.");
  }

 private:
  /// `through_opencv`: the program detects with OpenCV 4, whose AprilTags are upside down.
  void begin(std::string format, std::string_view usual_dictionary, bool through_opencv) {
    format_ = std::move(format);
    dictionary_ = options_.dictionary != nullptr ? options_.dictionary : find_dictionary(usual_dictionary);
    if (options_.dictionary == nullptr) {
      notes_.push_back(
          fmt::format("{}: the file names no dictionary, so {} is assumed. If that is wrong, give --dictionary.",
                      file_->name, usual_dictionary));
    }
    upside_down_ = through_opencv && dictionary_->name.starts_with("DICT_APRILTAG");
  }

  double size_or(double usual_m) {
    if (!options_.marker_size_m) {
      notes_.push_back(
          fmt::format("{}: the file gives no marker size, so {:g} m is assumed. If that is wrong, give --marker-size.",
                      file_->name, usual_m));
    }
    return options_.marker_size_m.value_or(usual_m);
  }

  void skip(const Node& where, const std::string& cause) {
    skipped_.push_back(fmt::format("{}:{}: skipped: {}.", file_->name, where.line, cause));
  }

  void add(const Node& id_node, double size_m, const Pose& pose, bool last_wins = false) {
    const int id = id_node.integer(0, 1000000);
    if (id >= std::ssize(dictionary_->codes))
      return skip(id_node, fmt::format("{} has no id {}", dictionary_->name, id));
    if (!(pose.translation().norm() < kFurthestM))
      return skip(id_node, fmt::format("marker {} is impossibly far away", id));
    if (!(size_m >= 0.002 && size_m <= 2.0)) {
      id_node.fail(fmt::format("marker {} is {:g} m wide. Sizes are in metres, from 0.002 to 2.", id, size_m));
    }
    if (markers_.contains(id)) {
      skip(id_node,
           fmt::format("marker {} is there twice, and the {} is dropped", id, last_wins ? "earlier" : "later"));
      if (!last_wins) return;
    }
    markers_.insert_or_assign(id, Marker(id, size_m,
                                         pose * make_pose(rotation_from_rpy({0, 0, upside_down_ ? radians(180) : 0.0}),
                                                          Eigen::Vector3d::Zero())));
  }

  ImportedMarkers finish() {
    if (markers_.empty()) {
      std::string causes;
      for (const std::string& cause : skipped_) causes += cause + "\n";
      throw InputError(fmt::format("{}{}:1: this {} map has no usable marker. Check the file and --dictionary.", causes,
                                   file_->name, format_));
    }
    std::vector<Marker> markers;
    for (const auto& entry : markers_) markers.push_back(entry.second);
    notes_.insert(notes_.end(), skipped_.begin(), skipped_.end());
    return {format_, {*dictionary_, std::move(markers)}, notes_};
  }

  /// Clover's own order is yaw first. A heading that lists the angles the other way is believed.
  bool heading_says_roll_first() const {
    const std::string text = lower_case(file_->text.substr(0, 2000));
    const auto heading = [&](const char* first, const char* last) {
      const std::size_t at = text.find(first);
      const std::size_t line = text.rfind('\n', at) + 1;
      return at != std::string::npos && text.compare(line, 1, "#") == 0 && text.find("id", line) < at &&
             text.find(last, at) < text.find('\n', at);
    };
    return heading("rot_x", "rot_z") || heading("roll", "yaw");
  }

  ImportedMarkers from_clover(const std::vector<Node>& rows) {
    begin("Clover", "DICT_4X4_250", true);
    const bool roll_first = heading_says_roll_first();
    if (roll_first)
      notes_.push_back(file_->name + ": its heading orders the angles roll, pitch, yaw, so they are read that way.");
    for (const Node& row : rows) {
      std::array<double, 8> v{};
      if (row.children.size() > v.size())
        row.fail("a marker has at most 8 fields: id, side, x, y, z and three angles. Remove the rest.");
      for (std::size_t i = 0; i < row.children.size(); ++i) {
        v[i] = i < 5 ? row.children[i].number() : row.children[i].number(-6.3, 6.3, "radians, not degrees,");
      }
      if (row.children.size() < 4) {
        skip(row, "a marker needs an id, a side, x and y");
        continue;
      }
      const Eigen::Vector3d angles(v[roll_first ? 5 : 7], v[6], v[roll_first ? 7 : 5]);
      add(row.children[0], options_.marker_size_m.value_or(v[1]),
          make_pose(rotation_from_rpy(angles), {v[2], v[3], v[4]}));
    }
    return finish();
  }

  ImportedMarkers from_ubiquity(const std::vector<Node>& rows) {
    begin("fiducial_slam", "DICT_5X5_1000", true);
    const double size_m = size_or(0.14);
    for (const Node& row : rows) {
      if (row.children.size() < 9) {
        skip(row, "a marker needs nine fields");
        continue;
      }
      const auto three = [&](std::size_t first) {
        return Eigen::Vector3d(row.children[first].number(), row.children[first + 1].number(),
                               row.children[first + 2].number());
      };
      add(row.children[0], size_m, make_pose(rotation_from_rpy(radians(1.0) * three(4)), three(1)), true);
    }
    return finish();
  }

  ImportedMarkers from_vlam(const Node& root, const Node& length) {
    begin("fiducial_vlam", "DICT_6X6_250", true);
    for (const Node& marker : root.require("markers", "[...]").list(kMostNodes)) {
      add(marker.require("id", "0"), options_.marker_size_m.value_or(length.number()),
          make_pose(rotation_from_rpy(marker.require("rpy", "[0, 0, 0]").vector3()),
                    marker.require("xyz", "[0, 0, 1]").vector3()));
    }
    return finish();
  }

  ImportedMarkers from_wpilib(const Node& tags) {
    begin("WPILib", "DICT_APRILTAG_36h11", false);
    const double size_m = size_or(dictionary_->name == "DICT_APRILTAG_16h5" ? 0.1524 : 0.1651);
    const Eigen::Matrix3d tag_R_marker{{0, 0, 1}, {1, 0, 0}, {0, 1, 0}};  // Its x is out of the face, and its z is up.
    for (const Node& tag : tags.list(kMostNodes)) {
      const Node& pose = tag.require("pose", "{...}");
      const Node& t = pose.require("translation", "{...}");
      const Node& q = pose.require("rotation", "{...}").require("quaternion", "{...}");
      const auto value = [](const Node& table, const char* key) { return table.require(key, "0").number(); };
      const Eigen::Quaterniond turn(value(q, "W"), value(q, "X"), value(q, "Y"), value(q, "Z"));
      if (!(std::abs(turn.norm() - 1.0) < 0.05))
        q.fail("this quaternion is not of length one. Check its four numbers.");
      add(tag.require("ID", "1"), size_m,
          make_pose(turn.normalized() * tag_R_marker, {value(t, "x"), value(t, "y"), value(t, "z")}));
    }
    return finish();
  }

  void choose_marker_map_dictionary(const Node& named) {
    const std::string name = lower_case(named.text());
    options_.dictionary = find_dictionary(
        name == "aruco" ? "aruco_original"
                        : (name.starts_with("tag") ? "april" + name.substr(0, 3) + "_" + name.substr(3) : name));
    if (options_.dictionary == nullptr) {
      named.fail(fmt::format(
          "this tellonav does not have the dictionary {}. Print markers of one that it has, and survey them.",
          in_quotes(named.text())));
    }
  }

  ImportedMarkers from_marker_map(const Node& root, const Node& list) {
    if (const Node* named = root.find("aruco_bc_dict"); named != nullptr && options_.dictionary == nullptr)
      choose_marker_map_dictionary(*named);
    begin("ArUco MarkerMap", "DICT_ARUCO_ORIGINAL", false);
    const Node& unit = root.require("aruco_bc_mInfoType", "1");
    if (unit.integer(0, 1) == 0 && !options_.marker_size_m)
      unit.fail("this map is in pixels. Give the markers' printed side with --marker-size.");
    double scale = 0.0;
    for (const Node& marker : list.list(kMostNodes)) {
      const Node& corners = marker.require("corners", "[...]");
      if (corners.list(4).size() != 4) corners.fail("a marker needs four corners. Export the map again.");
      std::array<Eigen::Vector3d, 4> c;
      for (std::size_t i = 0; i < 4; ++i) c[i] = corners.children[i].vector3();
      const Eigen::Vector3d right = 0.5 * (c[1] - c[0] + c[2] - c[3]);
      const Eigen::Vector3d up = 0.5 * (c[0] - c[3] + c[1] - c[2]);
      const double side = 0.5 * (right.norm() + up.norm());
      if (!(right.cross(up).norm() > 0.95 * side * side))
        corners.fail("these corners are not a square. Export the map again.");
      if (scale == 0.0) scale = options_.marker_size_m.value_or(side) / side;
      Eigen::Matrix3d rotation;
      rotation.col(0) = right.normalized();
      rotation.col(2) = right.cross(up).normalized();
      rotation.col(1) = rotation.col(2).cross(rotation.col(0));
      add(marker.require("id", "0"), scale * side, make_pose(rotation, 0.25 * scale * (c[0] + c[1] + c[2] + c[3])));
    }
    if (!markers_.empty() && markers_.begin()->second.normal().z() < -0.99) {
      notes_.push_back(file_->name + ": its markers face along -z. With z up, as flight needs, they are on a ceiling.");
    }
    return finish();
  }

  const TextFile* file_;
  ImportOptions options_;
  std::string format_;
  const Dictionary* dictionary_ = nullptr;
  bool upside_down_ = false;
  std::map<int, Marker> markers_;
  std::vector<std::string> notes_;
  std::vector<std::string> skipped_;
};

}  // namespace

ImportedMarkers import_markers(const TextFile& file, const ImportOptions& options) {
  return MarkerImporter(file, options).run();
}

}  // namespace tellonav::mapping
