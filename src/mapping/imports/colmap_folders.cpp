#include "mapping/imports/colmap_folders.h"

#include <algorithm>

namespace tellonav::mapping {
namespace {

namespace fs = std::filesystem;

constexpr int kMaxFolderLevels = 4;  // One more than nerfstudio's colmap/sparse/0.

bool has_file(const fs::path& folder, const std::string& name) {
  std::error_code error;
  return fs::is_regular_file(folder / name, error);
}

/// In order of name, but with COLMAP's own names first.
std::vector<fs::path> subfolders_of(const fs::path& folder) {
  std::vector<fs::path> folders;
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, error)) {
    if (entry.is_directory(error) && !entry.path().filename().string().starts_with('.')) folders.push_back(entry);
  }
  std::sort(folders.begin(), folders.end());
  std::stable_partition(folders.begin(), folders.end(), [](const fs::path& path) {
    return path.filename() == "sparse" || path.filename() == "images";
  });
  return folders;
}

void collect_models(const fs::path& folder, int levels, std::vector<fs::path>& models) {
  const bool is_model = has_file(folder, "images.txt") || has_file(folder, "images.bin");
  // A model at the top is the one that the user named.
  if (is_model && levels == kMaxFolderLevels) return models.push_back(folder);
  if (levels > 0) {
    for (const fs::path& inner : subfolders_of(folder)) collect_models(inner, levels - 1, models);
  }
  if (is_model) models.push_back(folder);
}

}  // namespace

std::vector<fs::path> colmap_models_at(const fs::path& path) {
  const std::string stem = path.stem();
  const bool is_part = (stem == "cameras" || stem == "images" || stem == "points3D") &&
                       (path.extension() == ".txt" || path.extension() == ".bin");
  std::vector<fs::path> models;
  collect_models(is_part ? fs::absolute(path).parent_path() : path, kMaxFolderLevels, models);
  return models;
}

std::optional<fs::path> images_near(const fs::path& model, const std::string& name) {
  std::error_code error;
  fs::path above = fs::canonical(model, error);
  for (int level = 0; level <= kMaxFolderLevels; ++level, above = above.parent_path()) {
    for (const fs::path& folder : subfolders_of(above)) {
      if (has_file(folder, name)) return folder;
    }
    if (has_file(above, name)) return above;
  }
  return std::nullopt;
}

}  // namespace tellonav::mapping
