#include "mapping/imports/map_import.h"

#include <fmt/core.h>

#include "config/map_file.h"
#include "config/rows.h"
#include "mapping/imports/colmap_folders.h"
#include "mapping/imports/marker_import.h"
#include "mapping/imports/point_import.h"
#include "mapping/map_files.h"
#include "mapping/sfm/colmap.h"
#include "mapping/sfm/stated_frame.h"

namespace tellonav::mapping {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxImportBytes = 1U << 30U;

bool is_there(const fs::path& path) {
  std::error_code error;
  return fs::exists(path, error);
}

/// COLMAP's own points are SIFT's and come without descriptors, so only its poses are taken.
void import_colmap(const MapImportOptions& options, const fs::path& model, const ImageOpener& open_image,
                   const Messages& messages) {
  const std::vector<ColmapImage> images = read_colmap_model(model);
  if (images.empty()) throw InputError(model.string() + ": this model has no images. Check that it is the right one.");
  const fs::path folder =
      options.images.empty() ? images_near(model, images.front().name).value_or("") : fs::path(options.images);
  if (folder.empty()) {
    throw InputError(fmt::format("{}: this COLMAP model's image {} is not near it. Give its folder with --images.",
                                 model.string(), in_quotes(images.front().name)));
  }
  messages.note(fmt::format("note: the model is {}, and its images are in {}.", model.string(), folder.string()));
  std::vector<PosedPictures> inputs;
  for (const ColmapImage& image : images) {
    // A user refers to an image by its name in the model, which may include a folder.
    const Pictures named = [&](const std::function<void(const Picture&)>& visit) {
      open_image(folder / image.name, image.calibration)([&](Picture picture) {
        picture.name = image.name;
        visit(picture);
      });
    };
    inputs.push_back({.pictures = named, .world_T_camera = image.world_T_camera});
  }
  map_posed_pictures(inputs, false, {.map_path = options.out, .scale = options.scale}, messages);
}

void save_points(const MapImportOptions& options, ImportedPoints imported, const std::string& format,
                 const Messages& messages) {
  if (!options.scale.anchor.empty())
    throw InputError("--anchor: this map has no pictures to find a marker in. Give --point or --distance instead.");
  if (const auto frame = stated_frame(options.scale, nullptr, imported.keyframes, messages)) {
    frame->apply(imported.map);
    imported.map.metric = true;
  }
  save_features(options.out, std::move(imported.map), nullptr, "Imported from " + format + ".", messages);
}

void import_marker_file(const MapImportOptions& options, const TextFile& file, const Messages& messages) {
  if (!options.scale.anchor.empty() || !options.scale.points.empty() || !options.scale.distances.empty()) {
    throw InputError(file.name +
                     ": a map of markers has its scale already. Leave out --anchor, --point and --distance.");
  }
  if (file.text.size() > kMaxDocumentBytes)
    throw InputError(file.name, 1, "this is too large for a map of markers. Check that it is the right file.");
  const ImportedMarkers imported = import_markers(
      file, {options.dictionary.empty() ? nullptr : &dictionary_named(options.dictionary), options.marker_size_m});
  for (const std::string& note : imported.notes) messages.note("note: " + note);
  save_map(options.out, imported.map, "Imported from " + imported.format + ".");
  messages.result(fmt::format("{} has {}, from {}.", options.out, summary_of(imported.map), imported.format));
}

}  // namespace

void import_map(const MapImportOptions& options, const ImageOpener& open_image, const Messages& messages) {
  const fs::path given = options.file;
  const fs::path path = is_there(given / "pointData.csv") ? given / "pointData.csv" : given;
  std::vector<fs::path> models = colmap_models_at(given);
  // A list of points in the folder itself comes before a model that lies deep in it.
  std::erase_if(models, [&](const fs::path& model) {
    const fs::path inner = model.lexically_relative(given);
    return path != given && inner.has_parent_path() && inner != "sparse/0";
  });
  if (models.size() > 1) {
    messages.warn(fmt::format(
        "{} holds {} COLMAP models, and only the first is used. To use another, such as {}, name its folder.",
        options.file, models.size(), models[1].string()));
  }
  if (!models.empty()) return import_colmap(options, models[0], open_image, messages);
  if (std::error_code error; fs::is_directory(path, error)) {
    throw InputError(options.file +
                     ": this folder has no COLMAP model (images.txt or images.bin) and no pointData.csv. Name the "
                     "map's own file or folder.");
  }
  const std::string bytes = read_file(path, kMaxImportBytes);
  // A MessagePack table starts with a byte that no text does.
  if (!bytes.empty() && (static_cast<unsigned char>(bytes[0]) & 0xF0U) == 0x80U) {
    return save_points(options, import_stella(path, bytes), "stella_vslam", messages);
  }
  const TextFile file = decode_text(path, bytes);
  const std::string_view first_line = trimmed(file.text).substr(0, trimmed(file.text).find('\n'));
  if (starts_with_number(file) && std::count(first_line.begin(), first_line.end(), ',') == 2 &&
      first_line.find('#') == std::string_view::npos &&
      (path.extension() == ".csv" || first_line.find_first_of(" \t") == std::string_view::npos)) {
    const std::string xml =
        options.descriptors.empty() ? (path.parent_path() / "descriptorsData.xml").string() : options.descriptors;
    if (!is_there(xml))
      throw InputError(xml + ": the points' descriptors are not there. Give their file with --descriptors.");
    return save_points(options, import_point_pair(path, xml), "a list of points", messages);
  }
  if (file.text.find("<desc") < 200) {
    return save_points(options, import_point_pair(path.parent_path() / "pointData.csv", path), "a list of points",
                       messages);
  }
  return import_marker_file(options, file, messages);
}

}  // namespace tellonav::mapping
