#include "mapping/imports/point_import.h"

#include <fmt/core.h>
#include <tinyxml2.h>

#include <cstring>
#include <nlohmann/json.hpp>
#include <sstream>

#include "config/feature_file.h"
#include "config/rows.h"
#include "mapping/sfm/reconstruction.h"

namespace tellonav::mapping {
namespace {

using nlohmann::json;

constexpr std::size_t kMaxPairBytes = 512U << 20U;

#if NLOHMANN_JSON_VERSION_MINOR >= 12
using DocumentBuilder =
    nlohmann::detail::json_sax_dom_parser<json, nlohmann::detail::iterator_input_adapter<const char*>>;
#else
using DocumentBuilder = nlohmann::detail::json_sax_dom_parser<json>;
#endif

/// Builds the document, but gives up on nesting that would overflow the stack.
struct ShallowDocument : DocumentBuilder {
  using json_sax_dom_parser::json_sax_dom_parser;

  bool start_object(std::size_t /*size*/) { return ++depth < 16 && json_sax_dom_parser::start_object(-1); }
  bool start_array(std::size_t /*size*/) { return ++depth < 16 && json_sax_dom_parser::start_array(-1); }
  bool end_object() { return --depth >= 0 && json_sax_dom_parser::end_object(); }
  bool end_array() { return --depth >= 0 && json_sax_dom_parser::end_array(); }

  int depth = 0;
};

Eigen::Vector3d vector_of(const json& list) {
  return {list.at(0).get<double>(), list.at(1).get<double>(), list.at(2).get<double>()};
}

/// In this format a landmark has no descriptor of its own, so it gets the medoid of its observations' descriptors.
ImportedPoints read_stella(const json& root) {
  struct Appearances {
    std::vector<Descriptor> descriptors;
    std::vector<MapPoint> points;
  };
  std::map<std::string, Appearances> by_landmark;
  ImportedPoints imported;
  const json& landmarks = root.at("landmarks");
  for (const auto& entry : root.at("keyframes").items()) {
    const json& frame = entry.value();
    const auto q = frame.at("rot_cw").get<std::array<double, 4>>();
    const Pose camera_T_world =
        make_pose(Eigen::Quaterniond(q.data()).normalized().toRotationMatrix(), vector_of(frame.at("trans_cw")));
    const Pose world_T_camera = camera_T_world.inverse();
    imported.keyframes.push_back({.name = "keyframe " + entry.key(),
                                  .index = std::atoll(entry.key().c_str()),
                                  .world_T_camera = world_T_camera});
    const auto part = [&](const char* table, const char* key) {
      const json all = root.value(table, json::object());
      const std::string name = frame.value(key, "");
      return all.contains(name) ? all[name] : (all.empty() ? json::object() : all.front());
    };
    const double focal_px = part("cameras", "cam").value("fx", 0.0);
    const double step = part("orb_params", "orb_params").value("scale_factor", 1.2);
    const json& ids = frame.at("lm_ids");
    const json& keypoints = frame.at(frame.contains("undist_keypts") ? "undist_keypts" : "keypts");
    for (std::size_t i = 0; i < ids.size(); ++i) {
      const auto landmark = landmarks.find(ids.at(i).is_string() ? ids[i].get<std::string>() : ids[i].dump());
      if (landmark == landmarks.end()) continue;
      const Eigen::Vector3d position = vector_of(landmark->at("pos_w"));
      const double depth = (camera_T_world * position).z();
      const double size = focal_px > 0.0 ? depth * std::pow(step, keypoints.at(i).value("oct", 0)) / focal_px : 0.0;
      if (!(position.norm() < 1e8 && size >= 0.0 && size < 1e8)) continue;
      Appearances& appearances = by_landmark[landmark.key()];
      appearances.descriptors.push_back(frame.at("descs").at(i).get<Descriptor>());
      appearances.points.push_back({position.cast<float>(),
                                    (world_T_camera.translation() - position).normalized().cast<float>(),
                                    static_cast<float>(size), static_cast<float>(0.01 * std::abs(depth))});
    }
  }
  for (const auto& entry : by_landmark) {
    const std::size_t typical = medoid_of(entry.second.descriptors);
    imported.map.points.push_back(entry.second.points[typical]);
    imported.map.descriptors.push_back(entry.second.descriptors[typical]);
  }
  std::sort(imported.keyframes.begin(), imported.keyframes.end(),
            [](const NamedFrame& a, const NamedFrame& b) { return a.index < b.index; });
  return imported;
}

std::vector<Descriptor> read_descriptor_matrices(const std::string& path) {
  tinyxml2::XMLDocument document;
  if (document.Parse(read_text_file(path, kMaxPairBytes).text.c_str()) != tinyxml2::XML_SUCCESS ||
      document.RootElement() == nullptr) {
    throw InputError(path, std::max(1, document.ErrorLineNum()),
                     "this is not valid XML, or it is cut short. Copy it again.");
  }
  std::vector<Descriptor> descriptors;
  for (const auto* matrix = document.RootElement()->FirstChildElement(); matrix != nullptr;
       matrix = matrix->NextSiblingElement()) {
    const auto* data = matrix->FirstChildElement("data");
    std::istringstream words(data != nullptr && data->GetText() != nullptr ? data->GetText() : "");
    std::vector<std::uint8_t> bytes;
    for (int value = 0; words >> value && value >= 0 && value < 256;) bytes.push_back(static_cast<std::uint8_t>(value));
    if (bytes.size() != sizeof(Descriptor) || !words.eof()) {
      throw InputError(path, matrix->GetLineNum(), "this is not an ORB descriptor of 32 bytes. Export the map again.");
    }
    std::memcpy(descriptors.emplace_back().data(), bytes.data(), bytes.size());
  }
  return descriptors;
}

void check_count(const std::string& name, const FeatureMap& map) {
  if (map.points.empty() || map.points.size() > kMaxFeaturePoints) {
    throw InputError(fmt::format("{}: it has {} usable points, and a map takes 1 to {}. Check the file.", name,
                                 map.points.size(), kMaxFeaturePoints));
  }
}

}  // namespace

ImportedPoints import_stella(const std::string& name, std::string_view bytes) {
  try {
    json root;
    ShallowDocument document(root);
    if (!json::sax_parse(bytes, &document, json::input_format_t::msgpack))
      throw InputError(name + ": this is nested too deeply for a stella_vslam map. Check the file.");
    ImportedPoints imported = read_stella(root);
    check_count(name, imported.map);
    return imported;
  } catch (const json::exception& error) {
    const std::string_view cause = error.what();
    throw InputError(fmt::format("{}: this stella_vslam map is truncated or damaged: {}. Save it again.", name,
                                 in_quotes(cause.substr(cause.find(']') + 2))));
  }
}

ImportedPoints import_point_pair(const std::string& csv_path, const std::string& xml_path) {
  ImportedPoints imported;
  for_each_row(read_text_file(csv_path, kMaxPairBytes), ',', [&](const Node& row) {
    if (row.children.empty()) return;
    if (row.children.size() != 3)
      row.fail(
          fmt::format("this line has {} fields. A point has three: x,y,z, with decimal points.", row.children.size()));
    const auto value = [&](std::size_t i) { return static_cast<float>(row.children[i].number(-1e7, 1e7, "a value")); };
    imported.map.points.push_back({{value(0), value(1), value(2)}, Eigen::Vector3f::Zero(), 0.0F, 0.0F});
  });
  check_count(csv_path, imported.map);
  imported.map.descriptors = read_descriptor_matrices(xml_path);
  if (imported.map.descriptors.size() != imported.map.points.size()) {
    throw InputError(fmt::format("{}: it has {} descriptors, and {} has {} points. Give two files of one export.",
                                 xml_path, imported.map.descriptors.size(), csv_path, imported.map.points.size()));
  }
  return imported;
}

}  // namespace tellonav::mapping
