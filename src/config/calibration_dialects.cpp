#include "config/calibration_dialects.h"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <cmath>

#include "config/calibration_limits.h"
#include "geometry/lens.h"

namespace tellonav {
namespace {

// Each is a list of patterns for a key in lower case, without its spaces, dashes and underscores. The first is the most
// reliable.
constexpr std::string_view kMatrixKeys = "cameramatrix k mtx intrinsicmatrix cameraintrinsics intrinsics";
constexpr std::array<std::string_view, 4> kPinholeKeys{
    "fx mu flx focal*x f focal focallength", "fy mv fly focal*y f focal focallength",
    "cx ppx u0 princip*x cent[er][er]x", "cy ppy v0 princip*y cent[er][er]y"};
/// The same as two pairs, each a list or a table of x and y.
constexpr std::array<std::string_view, 2> kPinholePairKeys{"focallength* focal fc f",
                                                           "princip* pp cc c *center *centre"};
constexpr std::string_view kDistortionKeys =
    "distortioncoefficients distcoeffs distcoeff distortion dist d *distcoef* dist[!a]* [!rtu]*distortion* *dist "
    "coeffs coefficients kc d[0-9lr] cameraextrinsics";  // The last is PhotonVision's, until 2023.
constexpr std::array<std::string_view, 12> kPinholeTermKeys{"k1", "k2", "p1", "p2", "k3", "k4",
                                                            "k5", "k6", "s1", "s2", "s3", "s4"};
constexpr std::string_view kWidthKeys = "imagewidth width cols";
constexpr std::string_view kHeightKeys = "imageheight height rows";
// These two may be about something else, so they count only if they suit the principal point.
constexpr std::string_view kSizeKeys = "resolution imagersize im*size im*shape framesize size shape dim dims";
constexpr std::array<std::string_view, 2> kSideKeys{"*width w", "*height h"};
constexpr std::string_view kErrorKeys =
    "avgreprojectionerror reprojectionerror rms rmse rms*error rep*err* meanerror totalavgerr error ret retval "
    "perviewerrors";
/// Tables that hold part of the camera around them.
constexpr std::string_view kSectionKeys = "camera image resolution imagesize dist* *parameters *params intrinsic*";

enum class Model { projection, pinhole, fisheye, undistorted, unsupported, unknown };
constexpr std::string_view kModelKeys = "distortionmodel lensmodel modeltype";
constexpr std::string_view kLooseModelKeys = "distortiontype distortion cameramodel cameratype type model";
constexpr std::array<std::pair<Model, std::string_view>, 5> kModelNames{
    {{Model::unsupported,
      "omni* eucm ucm ds doublesphere fov mei scaramuzza *ftheta equirectangular *division* *spline* *cahvor* "
      "*ographic* "
      "*lonlat *latlon"},
     {Model::fisheye, "equi* *fisheye* *kannalabrandt* kb[48]"},
     {Model::undistorted, "*none rectified lensmodelpinhole"},
     {Model::pinhole, "plumbbob rad* *radtan* rational* rectilinear *brown* lensmodelopencv*"},
     {Model::projection, "pinhole perspective"}}};
/// RealSense numbers them. Its "inverse" and "modified" models project as the plain one does, to the second order.
constexpr std::array kRealSenseModels{Model::undistorted, Model::pinhole, Model::pinhole,
                                      Model::unsupported, Model::pinhole, Model::fisheye};

using Entries = std::vector<const Node*>;

template <typename Test>
bool any_pattern(std::string_view patterns, Test test) {
  for (std::size_t end = 0; !patterns.empty(); patterns.remove_prefix(std::min(end + 1, patterns.size()))) {
    end = std::min(patterns.find(' '), patterns.size());
    if (test(std::string(patterns.substr(0, end)))) return true;
  }
  return false;
}

bool is_spelt(std::string_view word, std::string_view patterns) {
  std::string letters = lower_case(word.substr(0, 64));
  std::erase_if(letters, [](char c) { return c == '_' || c == '-' || c == ' '; });
  return any_pattern(patterns, [&](const std::string& p) { return ::fnmatch(p.c_str(), letters.c_str(), 0) == 0; });
}

template <typename Suits>
const Node* find_spelt(const Entries& entries, std::string_view patterns, Suits suits) {
  auto found = entries.end();
  any_pattern(patterns, [&](const std::string& pattern) {
    found = std::find_if(entries.begin(), entries.end(),
                         [&](const Node* entry) { return suits(*entry) && is_spelt(entry->key, pattern); });
    return found != entries.end();
  });
  return found != entries.end() ? *found : nullptr;
}

bool is_scalar(const Node& node) { return node.kind == Node::Kind::scalar; }

/// A list of values or of rows, alone or as the `data` of a table.
bool is_array(const Node& node) {
  if (node.kind == Node::Kind::table) return node.find("data") != nullptr && is_array(*node.find("data"));
  return node.kind == Node::Kind::list &&
         (node.children.empty() || is_scalar(node.children[0]) || is_array(node.children[0]));
}

/// Row by row. A value that is not a number is refused if `strict`, and otherwise becomes a NaN.
std::vector<double> values_of(const Node& node, bool strict = false) {
  if (const Node* data = node.kind == Node::Kind::table ? node.find("data") : nullptr) return values_of(*data, strict);
  if (node.kind != Node::Kind::list) return {strict ? node.number() : parse_number(node.scalar).value_or(NAN)};
  std::vector<double> values;
  for (const Node& child : node.children) {
    for (const double value : values_of(child, strict)) values.push_back(value);
  }
  return values;
}

/// fx, fy, cx, cy and the skew, from a 3x3 or 4x4 matrix by rows or by columns.
std::optional<std::array<double, 5>> pinhole_of(const std::vector<double>& k) {
  const std::size_t n = k.size() == 16 ? 4 : 3;
  for (const auto& [down, across] : {std::pair<std::size_t, std::size_t>(n, 1), {1, n}}) {
    if (k.size() == n * n && k[down] == 0.0 && k[2 * down] == 0.0 && k[2 * down + across] == 0.0 && k[2 * n + 2] == 1.0)
      return std::array{k[0], k[n + 1], k[2 * across], k[down + 2 * across], k[across]};
  }
  return std::nullopt;
}

bool looks_like_matrix(const Node& node) {
  const auto pinhole = is_array(node) ? pinhole_of(values_of(node)) : std::nullopt;
  return pinhole && (*pinhole)[0] >= 20.0;
}

/// Kalibr's fx, fy, cx and cy; mrcal's go on with the distortion.
bool looks_like_intrinsics(const Node& node) {
  const std::vector<double> v = is_array(node) ? values_of(node) : std::vector<double>();
  return v.size() >= 4 && std::all_of(v.begin(), v.begin() + 4, [](double x) { return x >= 20.0; });
}

bool is_distortion_count(std::size_t n) { return n == 4 || n == 5 || n == 8 || n == 12 || n == 14; }

bool looks_like_distortion(const Node& node) {
  const std::vector<double> v = is_array(node) ? values_of(node) : std::vector<double>();
  return is_distortion_count(v.size()) && std::abs(v[2]) < 5.0 && std::abs(v[3]) < 20.0 &&
         std::all_of(v.begin(), v.end(), [](double x) { return std::isfinite(x); });
}

Entries entries_of(const Node& table) {
  Entries entries;
  for (const Node& child : table.children) entries.push_back(&child);
  return entries;
}

/// fx, fy, cx or cy, by its index: under a key of its own, or in a pair.
const Node* pinhole_part(const Entries& entries, std::size_t part) {
  if (const Node* own = find_spelt(entries, kPinholeKeys.at(part), is_scalar)) return own;
  const Node* pair = find_spelt(entries, kPinholePairKeys.at(part / 2), [](const Node& n) {
    return n.children.size() == 2 && is_scalar(n.children[0]) && is_scalar(n.children[1]);
  });
  if (pair == nullptr) return nullptr;
  if (pair->kind == Node::Kind::list) return &pair->children[part % 2];
  return find_spelt(entries_of(*pair), part % 2 == 0 ? "*x *u" : "*y *v", is_scalar);
}

/// The entry that shows a table to be a camera, with a rank of uncertainty: zero is the most certain.
std::pair<int, const Node*> sign_of_camera(const Node& table) {
  if (table.kind != Node::Kind::table) return {0, nullptr};
  const Entries entries = entries_of(table);
  const Node* found =
      find_spelt(entries, kMatrixKeys, [](const Node& n) { return looks_like_matrix(n) || looks_like_intrinsics(n); });
  if (found == nullptr && pinhole_part(entries, 2) != nullptr) found = pinhole_part(entries, 0);
  if (found != nullptr) return {0, found};
  if ((found = find_spelt(entries, "cameramatrix mtx", is_array)) != nullptr) return {1, found};
  if ((found = find_spelt(entries, "[!np]* *", looks_like_matrix)) != nullptr) return {2, found};
  if ((found = find_spelt(entries, kMatrixKeys, is_array)) != nullptr) return {3, found};
  return {4, find_spelt(entries, "fx", is_scalar)};
}

/// A camera in a document, with every entry that can be about it, the nearest first.
class Camera {
 public:
  explicit Camera(const Node& root) : path_{&root} {
    Entries path;
    search(root, path);
    for (std::size_t i = path_.size(); i-- > 0;) gather(*path_[i]);
  }

  const Node* matrix() const { return matrix_; }
  int count() const { return count_; }
  template <typename Suits>
  const Node* find(std::string_view patterns, Suits suits) const {
    return find_spelt(entries_, patterns, suits);
  }
  const Node* value(std::string_view patterns) const { return find(patterns, is_scalar); }
  const Node* part(std::size_t index) const { return pinhole_part(entries_, index); }

  /// By its name, or else as the first array that can be nothing else. Four numbers could be too many things.
  const Node* distortion() const {
    if (const Node* named = find(kDistortionKeys, is_array)) return named;
    return find("*", [](const Node& n) {
      const bool nameless = n.key.empty() || is_spelt(n.key, "arr[0-9]*");
      return looks_like_distortion(n) && (nameless || values_of(n).size() == 5);
    });
  }

 private:
  void search(const Node& node, Entries& path) {
    path.push_back(&node);
    if (const auto [uncertainty, sign] = sign_of_camera(node); sign != nullptr) {
      const std::pair rank(uncertainty, path.size());
      count_ = matrix_ == nullptr || rank < rank_ ? 1 : count_ + static_cast<int>(rank == rank_);
      if (matrix_ == nullptr || rank < rank_) std::tie(matrix_, rank_, path_) = std::tuple(sign, rank, path);
    }
    for (const Node& child : node.children) search(child, path);
    path.pop_back();
  }

  void gather(const Node& table) {
    if (table.kind != Node::Kind::table) return;
    for (const Node& child : table.children) entries_.push_back(&child);
    for (const Node& child : table.children) {
      if (is_spelt(child.key, kSectionKeys) && !is_array(child) && sign_of_camera(child).second == nullptr)
        gather(child);
    }
  }

  const Node* matrix_ = nullptr;
  std::pair<int, std::size_t> rank_;
  int count_ = 0;
  Entries path_;
  Entries entries_;
};

class CameraReader {
 public:
  explicit CameraReader(const Node& root) : root_(&root), camera_(root) {}

  CalibrationFile read() {
    const Model model = read_model();
    if (camera_.matrix() == nullptr) {
      root_->fail(
          "there is no camera_matrix. Give a calibration from OpenCV, NumPy, ROS, Kalibr or another program in "
          "docs/files.md, or make one with `tellonav calibrate`.");
    }
    if (camera_.count() > 1)
      note(*camera_.matrix(), fmt::format("of {} cameras, this first one is used.", camera_.count()));
    const std::vector<double> rest = read_pinhole(*camera_.matrix());
    if (model != Model::undistorted) read_distortion(model, rest);
    read_size();
    count_pixels_from_zero();
    const LensFindings findings = judge_lens(file_.calibration);
    if (!findings.impossible.empty()) camera_.matrix()->fail(findings.impossible);
    if (!findings.unusual.empty()) file_.warnings.push_back(located(*camera_.matrix(), findings.unusual));
    read_error();
    if (const Node* mode = root_->find("sensor_mode")) {
      mode->numbers(2);
      file_.sensor_mode = Size{mode->children[0].integer(16, 16384), mode->children[1].integer(16, 16384)};
    }
    return file_;
  }

 private:
  static std::string located(const Node& at, const std::string& text) {
    return InputError(*at.file, at.line, text).what();
  }
  void note(const Node& at, const std::string& text) { file_.notes.push_back(located(at, text)); }

  /// A model whose name is not known. Of the usual models, only plumb-bob has five coefficients.
  Model model_by_count(const Node& name) {
    if (!file_.warnings.empty()) return Model::pinhole;  // The search for keys visits an entry once for each pattern.
    const Node* listed = camera_.distortion();
    if (listed == nullptr || values_of(*listed).size() != 5) refuse_lens_model(name);
    file_.warnings.push_back(
        located(name, fmt::format("the lens model {} is not known. Its five coefficients are taken as k1, k2, p1, p2 "
                                  "and k3. If they are, name it plumb_bob.",
                                  in_quotes(name.scalar))));
    return Model::pinhole;
  }

  /// The numbers cannot show where a program puts the first pixel's centre, so this goes by keys that only it writes.
  void count_pixels_from_zero() {
    const auto has = [&](std::string_view key) {
      return camera_.find("*", [&](const Node& n) { return n.key == key; }) != nullptr;
    };
    const bool is_matlab = has("IntrinsicMatrix") || (has("RadialDistortion") && camera_.value(kWidthKeys) == nullptr);
    if (!is_matlab && !has("fl_x")) return;
    const double first_px = is_matlab ? 1.0 : 0.5;
    file_.calibration.cx -= first_px;
    file_.calibration.cy -= first_px;
    note(*camera_.matrix(),
         fmt::format("these are {}'s keys, and its first pixel is at {:g}, so that is taken off the principal point.",
                     is_matlab ? "MATLAB" : "nerfstudio", first_px));
  }

  Model read_model() {
    Model model = Model::projection;
    for (const std::string_view keys : {kModelKeys, kLooseModelKeys}) {
      camera_.find(keys, [&](const Node& entry) {
        if (!is_scalar(entry) || !is_spelt(entry.key, keys)) return false;
        const auto* known = std::find_if(kModelNames.begin(), kModelNames.end(),
                                         [&](const auto& names) { return is_spelt(entry.scalar, names.second); });
        Model named = known != kModelNames.end() ? known->first : (keys == kModelKeys ? Model::unknown : model);
        if (parse_number(entry.scalar) && camera_.value("ppx") != nullptr && is_spelt(entry.key, "*model"))
          named = kRealSenseModels.at(entry.integer(0, 5));
        if (named == Model::unknown) named = model_by_count(entry);
        if (named == Model::unsupported) refuse_lens_model(entry);
        if (model == Model::projection) model = named;
        return false;
      });
    }
    if (const Node* mirror = camera_.value("xi"); mirror != nullptr && values_of(*mirror)[0] != 0.0)
      mirror->fail("a lens model with xi is not supported. Calibrate with `tellonav calibrate --fisheye`.");
    const Node* flag = camera_.value("fisheyemodel fisheye isfisheye");
    if (flag == nullptr || model != Model::projection) return model;
    return (parse_number(flag->text()) ? flag->number() != 0.0 : flag->boolean()) ? Model::fisheye : Model::pinhole;
  }

  /// Returns the numbers that follow fx, fy, cx and cy in one list.
  std::vector<double> read_pinhole(const Node& node) {
    std::vector<double> k = is_array(node) ? values_of(node, true) : std::vector<double>();
    for (std::size_t i = 0; i < 4 && !is_array(node); ++i) {
      const Node* part = camera_.part(i);
      if (part == nullptr) node.fail(fmt::format("the camera has fx but no {}. Add it.", kPinholeKeys[i].substr(0, 2)));
      k.push_back(part->number());
    }
    const bool is_list = !is_array(node) || looks_like_intrinsics(node);
    const auto pinhole = is_list ? std::optional(std::array{k[0], k[1], k[2], k[3], 0.0}) : pinhole_of(k);
    if (!pinhole) {
      node.fail(fmt::format("{} {}. Write fx, 0, cx, 0, fy, cy, 0, 0, 1, with decimal points.", node.name,
                            k.size() == 9 ? "is not a camera matrix" : fmt::format("has {} numbers", k.size())));
    }
    Calibration& c = file_.calibration;
    std::tie(c.fx, c.fy, c.cx, c.cy, c.skew) = std::apply([](auto... v) { return std::tuple(v...); }, *pinhole);
    if (std::min(c.fx, c.fy) < 20.0 || std::max({c.fx, c.fy, std::abs(c.cx), std::abs(c.cy)}) > 1e6) {
      node.fail(fmt::format("the focal lengths are {:g} and {:g}, which cannot be pixels. Calibrate the camera.", c.fx,
                            c.fy));
    }
    return is_list ? std::vector(k.begin() + 4, k.end()) : std::vector<double>();
  }

  /// Coefficients that each have a key, or MATLAB's two lists. Empty if there are none.
  std::vector<double> named_terms(bool fisheye) const {
    if (const Node* radial = camera_.find("radial*", is_array)) {
      const Node* tangential = camera_.find("tangential*", is_array);
      std::vector<double> k = values_of(*radial, true);
      std::vector<double> p = tangential != nullptr ? values_of(*tangential, true) : std::vector<double>();
      k.resize(6);
      p.resize(2);
      k.insert(k.begin() + 2, p.begin(), p.end());
      return k;
    }
    // camodocal counts a fisheye's from two.
    const int first = camera_.value("k1") == nullptr && camera_.value("k5") != nullptr ? 2 : 1;
    std::vector<double> values(fisheye ? 4 : 12);
    bool any = false;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const Node* term = camera_.value(fisheye ? fmt::format("k{}", first + i) : std::string(kPinholeTermKeys[i]));
      if (term != nullptr) values[i] = term->number();
      any = any || term != nullptr;
    }
    return any ? values : std::vector<double>();
  }

  void read_distortion(Model model, std::vector<double> values) {
    Calibration& c = file_.calibration;
    const bool has_only_k4 = camera_.value("k4") != nullptr && camera_.value("p1") == nullptr;
    const bool fisheye = model == Model::fisheye || (model == Model::projection && has_only_k4);
    c.model = fisheye ? LensModel::fisheye : LensModel::pinhole;
    const Node* listed = values.empty() ? camera_.distortion() : nullptr;
    if (values.empty()) values = listed != nullptr ? values_of(*listed, true) : named_terms(fisheye);
    const Node& at = listed != nullptr ? *listed : *camera_.matrix();
    if (values.empty() && listed == nullptr) return do_without_distortion();
    if (listed != nullptr && !is_spelt(at.key, kDistortionKeys) && !at.key.empty())
      note(at, in_quotes(at.key) + " is taken as the distortion.");
    if (!values.empty() && !is_distortion_count(values.size()))
      at.fail(fmt::format("{} has {} numbers. Give 4, 5, 8, 12 or 14, with decimal points.", at.name, values.size()));
    const auto used = std::min<std::ptrdiff_t>(std::ssize(values), fisheye ? 4 : 12);
    if (std::any_of(values.begin() + used, values.end(), [](double k) { return k != 0.0; })) {
      at.fail(fisheye ? "a fisheye lens has 4 coefficients, and this has more. Check distortion_model."
                      : "the tilted-sensor model is not supported. Calibrate without CALIB_TILTED_MODEL.");
    }
    std::copy_n(values.begin(), used, c.distortion.begin());
    if (!Lens(c).ray({c.cx + 0.05 * c.fx, c.cy}))
      at.fail("these coefficients fold the image at its very centre. Calibrate the camera again.");
    c.model_is_assumed = model == Model::projection && !fisheye && values.size() == 4 && values[2] != 0.0;
    if (c.model_is_assumed) {
      note(at,
           "these four coefficients name no model, so they are taken as plumb-bob's k1, k2, p1 and p2. If they are "
           "from cv2.fisheye, add 'distortion_model: equidistant'.");
    }
  }

  /// Only where the format has no place for it, since it may be there under a name that is not known.
  void do_without_distortion() {
    const Node& matrix = *camera_.matrix();
    const Node* named = camera_.find(kDistortionKeys, [](const Node& n) { return !is_spelt(n.key, "*model *type"); });
    if (named != nullptr && !is_spelt(named->key, "distortion") && named->list(0).empty()) return;
    if (const Node* other = camera_.find("*", looks_like_distortion)) {
      other->fail(
          fmt::format("there are no distortion_coefficients. If {} holds them, rename it so.", in_quotes(other->key)));
    }
    if (is_array(matrix) && !matrix.key.empty() && !is_spelt(matrix.key, "intrinsicmatrix arr0")) {
      matrix.fail(
          "there are no distortion_coefficients. Add them, as k1, k2, p1, p2 and k3, or name their file after a "
          "comma.");
    }
    file_.warnings.push_back(located(
        matrix, "no distortion is given, so none is assumed. If it is in another file, name that after a comma."));
  }

  void read_size() {
    Calibration& c = file_.calibration;
    const Node* width = camera_.value(kWidthKeys);
    const Node* height = camera_.value(kHeightKeys);
    if ((width == nullptr) != (height == nullptr))
      (width != nullptr ? width : height)->fail("only one of image_width and image_height is given. Add the other.");
    if (width != nullptr && height != nullptr) return set_size(*width, *height);
    const Node* pair = camera_.find(kSizeKeys, is_array);
    if (pair != nullptr && looks_like_intrinsics(*camera_.matrix())) {
      pair->numbers(2);
      return set_size(pair->children[0], pair->children[1]);
    }
    std::vector<double> sides = pair != nullptr ? values_of(*pair) : std::vector<double>();
    for (const std::string_view keys : kSideKeys) {
      if (const Node* side = camera_.value(keys)) sides.push_back(values_of(*side)[0]);
    }
    sides.resize(2);
    // NumPy's shapes have the height first.
    if ((sides[0] > sides[1]) != (c.cx > c.cy)) std::swap(sides[0], sides[1]);
    const bool suits = std::abs(c.cx / sides[0] - 0.5) < 0.2 && std::abs(c.cy / sides[1] - 0.5) < 0.2;
    if (suits && std::min(sides[0], sides[1]) >= 16 && std::max(sides[0], sides[1]) <= 16384)
      std::tie(c.width, c.height) = std::pair(static_cast<int>(sides[0]), static_cast<int>(sides[1]));
  }

  void set_size(const Node& width, const Node& height) {
    Calibration& c = file_.calibration;
    c.width = width.integer(16, 16384);
    c.height = height.integer(16, 16384);
  }

  void read_error() {
    const Node* recorded = camera_.find(
        kErrorKeys, [](const Node& n) { return !is_spelt(n.key, "*thresh* *max*") && (is_scalar(n) || is_array(n)); });
    const std::vector<double> errors_px = recorded != nullptr ? values_of(*recorded) : std::vector<double>();
    double squares = 0.0;
    for (const double error_px : errors_px) squares += error_px * error_px;
    const double rms_px = std::sqrt(squares / static_cast<double>(errors_px.size()));
    if (recorded == nullptr || !(rms_px > most_calibration_error_px(2.0 * file_.calibration.cx))) return;
    file_.warnings.push_back(
        located(*recorded,
                fmt::format("this calibration records an error of {:.1f} px, where a good one has under 1. Calibrate "
                            "again, with `tellonav calibrate`.",
                            rms_px)));
  }

  const Node* root_;
  Camera camera_;
  CalibrationFile file_;
};

}  // namespace

LensParts lens_parts_in(const Node& root) {
  const Camera camera(root);
  const Node* matrix = camera.matrix();
  const Node* distortion = camera.distortion();
  const std::vector<double> values = matrix != nullptr ? values_of(*matrix) : std::vector<double>();
  const bool has_own_terms = values.size() > 4 && looks_like_intrinsics(*matrix);
  return {matrix != nullptr && (values.size() == 9 || (!values.empty() && std::isfinite(values[0]))),
          (distortion != nullptr && (matrix != nullptr || looks_like_distortion(*distortion))) || has_own_terms ||
              camera.value("k1 k2") != nullptr || camera.find("radial*", is_array) != nullptr};
}

CalibrationFile read_camera_info(const Node& root) {
  // Other programs have versions of their own.
  if (root.find("camera_matrix") != nullptr) root.check_version();
  return CameraReader(root).read();
}

void refuse_lens_model(const Node& model) {
  model.fail(
      fmt::format("the lens model {} is not supported. Use plumb_bob or equidistant, as `tellonav calibrate` does.",
                  in_quotes(model.text())));
}

}  // namespace tellonav
