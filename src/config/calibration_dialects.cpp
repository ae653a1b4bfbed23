#include "config/calibration_dialects.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "config/rows.h"

namespace tellonav {
namespace {

class CameraInfo {
 public:
  explicit CameraInfo(const Node& source)
      : root_{.kind = Node::Kind::table, .file = source.file, .line = source.line} {}

  void set(const std::string& key, Node value) {
    value.key = key;
    root_.children.push_back(std::move(value));
  }
  void set(const std::string& key, const Node& source, const std::vector<double>& values) {
    Node list{.kind = Node::Kind::list, .file = source.file, .line = source.line, .name = key};
    for (const double value : values) list.children.push_back(word(list, fmt::format("{}", value)));
    set(key, std::move(list));
  }
  void set_pinhole(const Node& source, double fx, double fy, double cx, double cy) {
    set("camera_matrix", source, {fx, 0, cx, 0, fy, cy, 0, 0, 1});
  }
  void set_distortion(const Node& source, bool fisheye, const std::vector<double>& values) {
    set("distortion_model", word(source, fisheye ? "equidistant" : "plumb_bob"));
    set("distortion_coefficients", source, values);
  }
  void set_size(const Node* width, const Node* height) {
    if (width != nullptr) set("image_width", *width);
    if (height != nullptr) set("image_height", *height);
  }
  Node take() { return std::move(root_); }

 private:
  static Node word(const Node& at, std::string text) {
    return {.kind = Node::Kind::scalar, .file = at.file, .line = at.line, .name = at.name, .scalar = std::move(text)};
  }

  Node root_;
};

std::vector<double> all_numbers(const Node& list) {
  std::vector<double> values;
  for (const Node& entry : list.list(64)) values.push_back(entry.number());
  return values;
}

[[noreturn]] void refuse_model(const Node& model) {
  model.fail(
      fmt::format("the lens model {} is not supported. Calibrate with a pinhole or an equidistant model, as "
                  "`tellonav calibrate` does.",
                  in_quotes(model.text())));
}

Node from_kalibr(const Node& camera) {
  if (const Node* model = camera.find("camera_model"); model != nullptr && lower_case(model->text()) != "pinhole") {
    refuse_model(*model);
  }
  CameraInfo info(camera);
  const Node& intrinsics = camera.require("intrinsics", "[fx, fy, cx, cy]");
  const std::vector<double> k = intrinsics.numbers(4);
  info.set_pinhole(intrinsics, k[0], k[1], k[2], k[3]);
  const Node& model = camera.require("distortion_model", "radtan");
  const std::string name = lower_case(model.text());
  if (name == "none") {
    info.set_distortion(model, false, {});
  } else if (name.starts_with("rad") || name.starts_with("equi") || name == "plumb_bob" || name == "fisheye") {
    const Node* long_form = camera.find("distortion_coefficients");
    const Node& values = long_form != nullptr ? *long_form : camera.require("distortion_coeffs", "[k1, k2, p1, p2]");
    info.set_distortion(values, name.starts_with("equi") || name == "fisheye", all_numbers(values));
  } else {
    refuse_model(model);
  }
  if (const Node* size = camera.find("resolution")) {
    size->numbers(2);
    info.set_size(&size->children.front(), &size->children.back());
  }
  return info.take();
}

/// ORB-SLAM's keys are flat, as in Camera.fx or Camera1.fx. stella_vslam nests them under Camera.
const Node* slam_setting(const Node& root, const std::string& name) {
  if (const Node* first = root.find("Camera1." + name)) return first;
  const Node* nested = root.find("Camera");
  return nested != nullptr ? nested->find(name) : root.find("Camera." + name);
}

Node from_orb_slam(const Node& root, const Node& focal) {
  const auto setting = [&](const std::string& name, const std::string& other_name) {
    const Node* found = slam_setting(root, name);
    return found != nullptr ? found : slam_setting(root, other_name);
  };
  const auto needed = [&](const std::string& name) {
    const Node* found = slam_setting(root, name);
    if (found == nullptr) focal.fail("the camera has fx but no " + name + ". Add it.");
    return found->number();
  };
  const auto values = [&](std::initializer_list<const char*> names) {
    std::vector<double> result;
    for (const char* name : names) result.push_back(slam_setting(root, name) != nullptr ? needed(name) : 0.0);
    return result;
  };
  CameraInfo info(root);
  info.set_pinhole(focal, needed("fx"), needed("fy"), needed("cx"), needed("cy"));
  const Node* model = setting("type", "model");
  const std::string name = model != nullptr ? lower_case(model->text()) : "pinhole";
  if (name == "kannalabrandt8" || name == "fisheye") {
    info.set_distortion(focal, true, values({"k1", "k2", "k3", "k4"}));
  } else if (name == "pinhole" || name == "perspective") {
    info.set_distortion(focal, false, values({"k1", "k2", "p1", "p2", "k3"}));
  } else if (name == "rectified") {
    info.set_distortion(focal, false, {});
  } else {
    refuse_model(*model);
  }
  info.set_size(setting("width", "cols"), setting("height", "rows"));
  return info.take();
}

/// Each heading is followed by lines of numbers. Of a stereo pair, the first camera is taken.
Node from_ost(const TextFile& file) {
  const std::map<std::string, std::string> keys{{"width", "image_width"},
                                                {"height", "image_height"},
                                                {"camera", "camera_matrix"},
                                                {"distortion", "distortion_coefficients"}};
  const std::vector<Node> rows = parse_rows(file);
  Node root{.kind = Node::Kind::table, .file = rows.front().file};
  for (auto row = rows.begin(); row != rows.end(); ++row) {
    const auto key = keys.find(lower_case(row->children[0].scalar));
    if (key == keys.end() || root.find(key->second) != nullptr) continue;
    Node value{.kind = Node::Kind::list, .file = row->file, .line = row->line, .name = key->second};
    for (auto next = row + 1; next != rows.end() && next->children[0].scalar.find_first_of("+-.0123456789") == 0;
         ++next) {
      value.children.insert(value.children.end(), next->children.begin(), next->children.end());
    }
    if (value.children.size() == 1) value = Node(value.children[0]);
    value.key = key->second;
    root.children.push_back(std::move(value));
  }
  return root;
}

Node from_bare_rows(const TextFile& file) {
  const std::vector<Node> rows = parse_rows(file);
  const std::vector<Node>& first = rows.front().children;
  if (first.size() > 4 && std::isalpha(static_cast<unsigned char>(first[1].scalar[0])) != 0) {
    if (rows.size() > 1) rows[1].fail("this is a second camera. Keep only the line of the one that you use.");
    return colmap_camera_info(rows.front());
  }
  if (rows.size() != 3 || first.size() != 3) {
    rows.front().fail(
        "this is neither a 3x3 camera matrix nor COLMAP's cameras.txt. Make one with `tellonav calibrate`.");
  }
  std::vector<double> matrix;
  for (const Node& row : rows) {
    for (const Node& word : row.children) matrix.push_back(word.number());
  }
  CameraInfo info(rows.front());
  info.set("camera_matrix", rows.front(), matrix);
  info.set_distortion(rows.front(), false, {});
  return info.take();
}

}  // namespace

Node colmap_camera_info(const Node& row) {
  struct Model {
    std::size_t focals;
    std::size_t coefficients;
  };
  const std::map<std::string, Model> models{
      {"simple_pinhole", {1, 0}}, {"pinhole", {2, 0}},        {"simple_radial", {1, 1}},
      {"radial", {1, 2}},         {"opencv", {2, 4}},         {"full_opencv", {2, 8}},
      {"opencv_fisheye", {2, 4}}, {"radial_fisheye", {1, 2}}, {"simple_radial_fisheye", {1, 1}}};
  const std::vector<Node>& words = row.children;
  if (words.size() < 5) row.fail("a camera needs an id, a model, a width, a height and parameters. Export it again.");
  const auto found = models.find(lower_case(words[1].scalar));
  if (found == models.end()) refuse_model(words[1]);
  const auto [focals, coefficients] = found->second;
  if (words.size() != 6 + focals + coefficients) {
    row.fail(fmt::format("this model has {} parameters, and there are {}. Export it again.", 2 + focals + coefficients,
                         words.size() - 4));
  }
  CameraInfo info(row);
  // COLMAP puts the first pixel's centre at 0.5.
  info.set_pinhole(row, words[4].number(), words[3 + focals].number(), words[4 + focals].number() - 0.5,
                   words[5 + focals].number() - 0.5);
  std::vector<double> distortion(std::max<std::size_t>(coefficients, 4));
  for (std::size_t i = 0; i < coefficients; ++i) distortion[i] = words[6 + focals + i].number();
  info.set_distortion(row, found->first.ends_with("fisheye"), distortion);
  info.set_size(&words[2], &words[3]);
  return info.take();
}

Node parse_as_camera_info(const TextFile& file) {
  if (trimmed(file.text).starts_with('<')) return parse_opencv_xml(file);
  if (starts_with_number(file)) return from_bare_rows(file);
  const std::string lower = '\n' + lower_case(file.text);
  if (lower.find("\n[image]") != std::string::npos) return from_ost(file);
  Node root = parse_yaml(file);
  if (const Node* focal = slam_setting(root, "fx")) return from_orb_slam(root, *focal);
  if (const Node* first = root.find("cam0")) return from_kalibr(*first);
  return root.find("intrinsics") != nullptr && root.find("camera_matrix") == nullptr ? from_kalibr(root) : root;
}

}  // namespace tellonav
