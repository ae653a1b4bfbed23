#include "config/calibration_file.h"

#include <fmt/format.h>

#include <algorithm>

#include "config/calibration_dialects.h"
#include "geometry/lens.h"

namespace tellonav {
namespace {

std::string plain(std::string_view key) {
  std::string letters = lower_case(key);
  std::erase_if(letters, [](char c) { return c == '_' || c == '-' || c == ' '; });
  return letters;
}

/// Each writer has its own spelling: camera_matrix, cameraMatrix, Camera_Matrix. Names are given in plain() form.
const Node* find_any(const Node& table, std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    for (const Node& child : table.children) {
      if (plain(child.key) == name) return &child;
    }
  }
  return nullptr;
}

/// From rows, cols and data; or from a list, or a list of rows.
std::vector<double> matrix_values(const Node& matrix) {
  const Node* data = matrix.kind == Node::Kind::table ? find_any(matrix, {"data"}) : &matrix;
  if (data == nullptr) matrix.fail(matrix.name + " has no data. Add 'data: [...]' with its numbers, row by row.");
  std::vector<double> values;
  for (const Node& entry : data->list(64)) {
    if (entry.kind != Node::Kind::list) values.push_back(entry.number());
    for (const Node& inner : entry.children) values.push_back(inner.number());
  }
  return values;
}

void read_camera_matrix(const Node& node, Calibration& calibration) {
  const std::vector<double> k = matrix_values(node);
  if (k.size() != 9) {
    node.fail(fmt::format("{} has {} numbers and needs 9. Write fx, 0, cx, 0, fy, cy, 0, 0, 1, with decimal points.",
                          node.name, k.size()));
  }
  if (k[3] != 0.0 || k[6] != 0.0 || k[7] != 0.0 || k[8] != 1.0) {
    node.fail(node.name + " is not a camera matrix, or is transposed. Write it as fx, 0, cx, 0, fy, cy, 0, 0, 1.");
  }
  if (std::min(k[0], k[4]) < 20.0 || std::max(k[0], k[4]) > 1e6) {
    node.fail(
        fmt::format("the focal lengths are {:g} and {:g}, which cannot be pixels. Calibrate the camera.", k[0], k[4]));
  }
  calibration.fx = k[0];
  calibration.skew = k[1];
  calibration.cx = k[2];
  calibration.fy = k[4];
  calibration.cy = k[5];
}

LensModel read_model(const Node& root) {
  if (const Node* name = find_any(root, {"distortionmodel"})) {
    constexpr std::array<std::string_view, 6> kNames{"plumb_bob", "rational_polynomial", "radtan", "equidistant",
                                                     "fisheye",   "kannala_brandt"};
    return name->choice(kNames) < 3 ? LensModel::pinhole : LensModel::fisheye;
  }
  const Node* flag = find_any(root, {"fisheyemodel", "fisheye"});
  if (flag == nullptr) return LensModel::pinhole;
  return (parse_number(flag->text()) ? flag->number() != 0.0 : flag->boolean()) ? LensModel::fisheye
                                                                                : LensModel::pinhole;
}

void read_distortion(const Node& node, Calibration& calibration) {
  const std::vector<double> values = matrix_values(node);
  const bool fisheye = calibration.model == LensModel::fisheye;
  const std::size_t used = std::min<std::size_t>(values.size(), fisheye ? 4 : 12);
  constexpr std::array<std::size_t, 6> kCounts{0, 4, 5, 8, 12, 14};
  if (std::find(kCounts.begin(), kCounts.end(), values.size()) == kCounts.end()) {
    node.fail(fmt::format("{} has {} numbers. Give 4, 5, 8, 12 or 14, with decimal points.", node.name, values.size()));
  }
  if (std::any_of(values.begin() + static_cast<std::ptrdiff_t>(used), values.end(),
                  [](double k) { return k != 0.0; })) {
    node.fail(fisheye ? "a fisheye lens has 4 coefficients, and this has more. Check distortion_model."
                      : "the tilted-sensor model is not supported. Calibrate without CALIB_TILTED_MODEL.");
  }
  std::copy_n(values.begin(), used, calibration.distortion.begin());
}

}  // namespace

CalibrationFile parse_calibration(const TextFile& file) { return read_camera_info(parse_as_camera_info(file)); }

CalibrationFile read_camera_info(const Node& root) {
  root.check_version();
  const Node* matrix = find_any(root, {"cameramatrix", "k", "mtx", "intrinsicmatrix"});
  if (matrix == nullptr)
    root.fail(
        "there is no camera_matrix. Give a calibration from OpenCV, ROS, Kalibr, ORB-SLAM or COLMAP, or make one with "
        "`tellonav calibrate`.");
  const Node* distortion =
      find_any(root, {"distortioncoefficients", "distcoeffs", "distcoeff", "distortion", "dist", "d"});
  if (distortion == nullptr) {
    matrix->fail(
        "there are no distortion_coefficients. Add them; for a lens with none, write 'distortion_coefficients: []'.");
  }

  CalibrationFile result;
  Calibration& calibration = result.calibration;
  read_camera_matrix(*matrix, calibration);
  calibration.model = read_model(root);
  read_distortion(*distortion, calibration);
  const Node* width = find_any(root, {"imagewidth", "width"});
  const Node* height = find_any(root, {"imageheight", "height"});
  if ((width == nullptr) != (height == nullptr)) {
    (width != nullptr ? width : height)->fail("only one of image_width and image_height is given. Add the other.");
  }
  if (width != nullptr && height != nullptr) {
    calibration.width = width->integer(16, 16384);
    calibration.height = height->integer(16, 16384);
    if (calibration.cx <= 0 || calibration.cx >= calibration.width || calibration.cy <= 0 ||
        calibration.cy >= calibration.height) {
      matrix->fail(fmt::format("the principal point ({:g}, {:g}) is outside the {}x{} image. Check the image size.",
                               calibration.cx, calibration.cy, calibration.width, calibration.height));
    }
  }
  if (!Lens(calibration).ray({calibration.cx + 0.05 * calibration.fx, calibration.cy})) {
    distortion->fail("these coefficients fold the image at its very centre. Calibrate the camera again.");
  }
  if (const Node* mode = root.find("sensor_mode")) {
    mode->numbers(2);
    result.sensor_mode = Size{mode->children[0].integer(16, 16384), mode->children[1].integer(16, 16384)};
  }
  return result;
}

std::string format_calibration(const CalibrationFile& file, const std::string& comment) {
  const Calibration& c = file.calibration;
  const bool fisheye = c.model == LensModel::fisheye;
  const auto is_used_from = [&](int first) {
    return std::any_of(c.distortion.begin() + first, c.distortion.end(), [](double k) { return k != 0.0; });
  };
  const int terms = fisheye ? 4 : (is_used_from(8) ? 12 : (is_used_from(5) ? 8 : 5));
  const char* model = fisheye ? "equidistant" : (terms > 5 ? "rational_polynomial" : "plumb_bob");
  const auto matrix = [](const char* name, std::size_t rows, const std::vector<double>& data) {
    return fmt::format("{}:\n  rows: {}\n  cols: {}\n  dt: d\n  data: [{:.8f}]\n", name, rows, data.size() / rows,
                       fmt::join(data, ", "));
  };
  // OpenCV needs the first line, and every YAML parser takes it in this spelling.
  std::string text =
      fmt::format("%YAML 1.1\n---\n# {}\nversion: 1\nimage_width: {}\nimage_height: {}\n", comment, c.width, c.height);
  if (file.sensor_mode)
    text += fmt::format("sensor_mode: [{}, {}]\n", file.sensor_mode->width, file.sensor_mode->height);
  return text + "camera_name: camera\n" + matrix("camera_matrix", 3, {c.fx, c.skew, c.cx, 0, c.fy, c.cy, 0, 0, 1}) +
         "distortion_model: " + model + "\n" +
         matrix("distortion_coefficients", 1, {c.distortion.begin(), c.distortion.begin() + terms}) +
         matrix("rectification_matrix", 3, {1, 0, 0, 0, 1, 0, 0, 0, 1}) +
         matrix("projection_matrix", 3, {c.fx, 0, c.cx, 0, 0, c.fy, c.cy, 0, 0, 0, 1, 0});
}

std::string describe_other_mode(Size calibrated, Size used) {
  return fmt::format("the calibration was made in sensor mode {}x{}, not {}x{}, so it has another field of view.",
                     calibrated.width, calibrated.height, used.width, used.height);
}

std::string describe_resize(const Calibration& calibration, Size frames) {
  return fmt::format(
      "the calibration is scaled from {}x{} to {}x{}, which is right only if both show the same field of view.",
      calibration.width, calibration.height, frames.width, frames.height);
}

std::string describe_mismatch(const Calibration& calibration, Size frames) {
  if (calibration.width == 0) {
    return fmt::format(
        "the calibration gives no image size, and its centre ({:.0f}, {:.0f}) does not suit {}x{} frames. Add "
        "image_width and image_height to it.",
        calibration.cx, calibration.cy, frames.width, frames.height);
  }
  return fmt::format(
      "the calibration is for {}x{} frames and these are {}x{}, another shape. Calibrate at the size that you use.",
      calibration.width, calibration.height, frames.width, frames.height);
}

}  // namespace tellonav
