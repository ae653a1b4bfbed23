#include "camera/files/frame_input.h"
#include "cli/laptop/map_output.h"
#include "cli/output.h"
#include "config/map_file.h"
#include "config/rows.h"
#include "mapping/bundle_adjustment/progress.h"
#include "mapping/imports/marker_import.h"
#include "mapping/imports/point_import.h"
#include "mapping/sfm/colmap.h"

namespace tellonav::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMostImportBytes = 1U << 30U;

bool is_there(const fs::path& path) {
  std::error_code error;
  return fs::exists(path, error);
}

std::optional<fs::path> colmap_model_at(const fs::path& path) {
  const std::string stem = path.stem();
  const bool is_part = (stem == "cameras" || stem == "images" || stem == "points3D") &&
                       (path.extension() == ".txt" || path.extension() == ".bin");
  for (const char* inner : {"", "sparse/0", "sparse", "0", "colmap"}) {
    fs::path folder = (is_part ? path.parent_path() : path) / inner;
    if (is_there(folder / "images.txt") || is_there(folder / "images.bin")) return folder;
  }
  return std::nullopt;
}

/// COLMAP's own points are SIFT's and come without descriptors, so only its poses are taken.
int import_colmap(const ImportArguments& arguments, const fs::path& model) {
  const std::vector<mapping::ColmapImage> images = mapping::read_colmap_model(model);
  if (images.empty()) throw InputError(model.string() + ": this model has no images. Check that it is the right one.");
  fs::path folder = arguments.images;
  for (const char* near : {"images", "../images", "../../images"}) {
    if (folder.empty() && is_there(model / near / images.front().name)) folder = model / near;
  }
  if (folder.empty())
    throw InputError(model.string() + ": the model's images are not near it. Give their folder with --images.");
  const std::optional<LandmarkMap> anchor = load_anchor(arguments.scale.anchor);
  mapping::KeyframeMaker maker(anchor ? &*anchor : nullptr);
  std::vector<mapping::Keyframe> keyframes;
  mapping::Progress progress;
  for (const mapping::ColmapImage& image : images) {
    CalibratedInput(CalibrationFile{image.calibration})
        .for_each_frame({folder / image.name}, [&](const InputFrame& input, const Calibration& calibration) {
          mapping::Keyframe& keyframe = keyframes.emplace_back(maker.make(input.frame.image, calibration));
          keyframe.name = image.name;
          keyframe.index = std::ssize(keyframes) - 1;
          keyframe.world_T_camera = image.world_T_camera;
        });
    progress.show(fmt::format("{} of {} images", keyframes.size(), images.size()));
  }
  progress.clear();
  return map_keyframes(arguments.out, std::move(keyframes), false, arguments.scale, anchor ? &*anchor : nullptr);
}

int save_points(const ImportArguments& arguments, mapping::ImportedPoints imported, const std::string& format) {
  if (!arguments.scale.anchor.empty())
    throw InputError("--anchor: this map has no pictures to find a marker in. Give --point or --distance instead.");
  if (const auto frame = stated_frame(arguments.scale, nullptr, imported.keyframes)) {
    frame->apply(imported.map);
    imported.map.metric = true;
  }
  save_features(arguments.out, std::move(imported.map), nullptr, "Imported from " + format + ".");
  return kDone;
}

int import_marker_file(const ImportArguments& arguments, const TextFile& file) {
  if (!arguments.scale.anchor.empty() || !arguments.scale.points.empty() || !arguments.scale.distances.empty()) {
    throw InputError(file.name +
                     ": a map of markers has its scale already. Leave out --anchor, --point and --distance.");
  }
  if (file.text.size() > kMostDocumentBytes)
    throw InputError(file.name, 1, "this is too large for a map of markers. Check that it is the right file.");
  const mapping::ImportedMarkers imported = mapping::import_markers(
      file,
      {arguments.dictionary.empty() ? nullptr : &dictionary_named(arguments.dictionary), arguments.marker_size_m});
  for (const std::string& note : imported.notes) fmt::print(stderr, "note: {}\n", note);
  save_map(arguments.out, imported.map, "Imported from " + imported.format + ".");
  fmt::print("{} has {}, from {}.\n", arguments.out, summary_of(imported.map), imported.format);
  return kDone;
}

}  // namespace

int import_map(const ImportArguments& arguments) {
  check_map_output(arguments.out, {arguments.file, arguments.descriptors});
  if (const auto model = colmap_model_at(arguments.file)) return import_colmap(arguments, *model);
  const fs::path given = arguments.file;
  const fs::path path = is_there(given / "pointData.csv") ? given / "pointData.csv" : given;
  const std::string bytes = read_file(path, kMostImportBytes);
  // A MessagePack table starts with a byte that no text does.
  if (!bytes.empty() && (static_cast<unsigned char>(bytes[0]) & 0xF0U) == 0x80U) {
    return save_points(arguments, mapping::import_stella(path, bytes), "stella_vslam");
  }
  const TextFile file = decode_text(path, bytes);
  const std::string_view first_line = trimmed(file.text).substr(0, trimmed(file.text).find('\n'));
  if (starts_with_number(file) && std::count(first_line.begin(), first_line.end(), ',') == 2 &&
      first_line.find('#') == std::string_view::npos &&
      (path.extension() == ".csv" || first_line.find_first_of(" \t") == std::string_view::npos)) {
    const std::string xml =
        arguments.descriptors.empty() ? (path.parent_path() / "descriptorsData.xml").string() : arguments.descriptors;
    if (!is_there(xml))
      throw InputError(xml + ": the points' descriptors are not there. Give their file with --descriptors.");
    return save_points(arguments, mapping::import_point_pair(path, xml), "a list of points");
  }
  if (file.text.find("<desc") < 200) {
    return save_points(arguments, mapping::import_point_pair(path.parent_path() / "pointData.csv", path),
                       "a list of points");
  }
  return import_marker_file(arguments, file);
}

}  // namespace tellonav::cli
