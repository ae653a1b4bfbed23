#include "config/calibration_file.h"

#include <fmt/format.h>

#include <filesystem>

#include "config/calibration_dialects.h"
#include "config/calibration_document.h"

namespace tellonav {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxPartnerBytes = 16384;  // A guess. Larger files are not opened as a possible second half.
constexpr int kMaxPartnersTried = 200;           // A guess, which bounds the time in a large folder.

Node read_document(const fs::path& path, std::size_t max_bytes = kMaxCalibrationBytes) {
  return parse_calibration_document(path, read_file(path, max_bytes));
}

/// What a file's name says besides which part it holds: "raspi", of cameraMatrix_raspi.txt.
std::string camera_named_by(const fs::path& path) {
  std::string name = "_" + lower_case(path.stem().string()) + "_";
  std::replace_if(
      name.begin(), name.end(), [](char c) { return c == '-' || c == ' ' || c == '.'; }, '_');
  for (const std::string_view word :
       {"calibration", "calib",     "camera",      "cam",        "matrix", "mtx",          "mat",
        "intrinsics",  "intrinsic", "distortions", "distortion", "dist",   "coefficients", "coeffs",
        "coeff",       "coefs",     "coef",        "params",     "_k_",    "_d_"}) {
    for (std::size_t at = 0; (at = name.find(word)) != std::string::npos;) name.replace(at, word.size(), "_");
  }
  std::erase(name, '_');
  return name;
}

/// The one file beside it that holds the other part, and is for the same camera by its name.
std::optional<fs::path> find_partner(const fs::path& path, bool has_matrix) {
  std::vector<fs::path> alike;
  std::vector<fs::path> unnamed;
  bool has_other_camera = false;
  std::error_code error;
  int tried = 0;
  for (const fs::directory_entry& entry : fs::directory_iterator(fs::absolute(path).parent_path(), error)) {
    const fs::path other = path.parent_path() / entry.path().filename();
    if (other.extension() != path.extension() || other.filename() == path.filename() || !entry.is_regular_file(error))
      continue;
    const bool same_camera = camera_named_by(other) == camera_named_by(path);
    if (!same_camera && ++tried > kMaxPartnersTried) continue;
    try {
      const LensParts parts = lens_parts_in(read_document(other, kMaxPartnerBytes));
      if (parts.matrix == parts.distortion) continue;
      if (parts.matrix == has_matrix) {
        has_other_camera = true;
      } else if (same_camera) {
        alike.push_back(other);
      } else if (camera_named_by(other).empty() || camera_named_by(path).empty()) {
        unnamed.push_back(other);
      }
    } catch (const InputError&) {
      continue;  // It is some other kind of file.
    }
  }
  if (alike.empty() && !has_other_camera) alike = unnamed;
  return alike.size() == 1 ? std::optional(alike[0]) : std::nullopt;
}

/// "A,B". A configuration has put its folder before A alone, so B is looked for in each folder above A.
std::pair<fs::path, std::optional<fs::path>> split_names(const std::string& path) {
  std::error_code error;
  for (std::size_t comma = 0; !fs::exists(path, error) && (comma = path.find(',', comma + 1)) != std::string::npos;) {
    const fs::path first = path.substr(0, comma);
    const fs::path second = trimmed(std::string_view(path).substr(comma + 1));
    if (!fs::is_regular_file(first, error)) continue;
    for (fs::path folder = first.parent_path(); folder.has_relative_path(); folder = folder.parent_path()) {
      if (fs::exists(folder / second, error)) return {first, folder / second};
    }
    return {first, second};
  }
  return {path, std::nullopt};
}

}  // namespace

CalibrationFile parse_calibration(const TextFile& file) {
  return read_camera_info(parse_calibration_document(file.name, file.text));
}

CalibrationFile read_calibration(const std::string& path) {
  auto [first, second] = split_names(path);
  Node root = read_document(first);
  const LensParts parts = lens_parts_in(root);
  const bool searches = !second && parts.matrix != parts.distortion && root.kind == Node::Kind::table;
  if (searches) second = find_partner(first, parts.matrix);
  if (searches && !second && parts.distortion) {
    root.fail(
        "the distortion is here, but no camera matrix was recognised. If it is here too, name its parts fx, fy, cx and "
        "cy, in pixels. If it is in another file, name both files, with a comma between.");
  }
  if (second) {
    const Node other = read_document(*second);
    const LensParts others = lens_parts_in(other);
    if (!(parts.matrix ? others.distortion : others.matrix))
      other.fail(fmt::format("there is no {} here. Check the name.", parts.matrix ? "distortion" : "camera matrix"));
    root.children.insert(root.children.end(), other.children.begin(), other.children.end());
  }
  CalibrationFile file = read_camera_info(root);
  if (searches && second) {
    file.notes.push_back(fmt::format("{}: its {} is taken from {}.", first.string(),
                                     parts.matrix ? "distortion" : "camera matrix", second->string()));
  }
  return file;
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
  std::string text = fmt::format("%YAML 1.1\n---\n# {}\nversion: 1\n", comment);
  if (c.width != 0) text += fmt::format("image_width: {}\nimage_height: {}\n", c.width, c.height);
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
  if (calibration.width == frames.width) return {};
  if (calibration.width == 0) {
    return fmt::format(
        "the calibration gives no image size, so these frames' {}x{} is assumed. Add image_width and image_height to "
        "it.",
        frames.width, frames.height);
  }
  return fmt::format(
      "the calibration is scaled from {}x{} to {}x{}, which is right only if both show the same field of view.",
      calibration.width, calibration.height, frames.width, frames.height);
}

std::string describe_alternative_lens(const Calibration& calibration, Size frames, const Calibration& alternative) {
  if (alternative.model != calibration.model)
    return "the pictures fit a fisheye lens, and not plumb-bob. Add 'distortion_model: equidistant' to the "
           "calibration.";
  return fmt::format(
      "the pictures fit best if the calibration is for frames about {:.0f} wide. Add its image_width and image_height.",
      frames.width * calibration.fx / alternative.fx);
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
