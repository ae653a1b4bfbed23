#include "config/route_folder.h"

#include <fmt/core.h>

namespace tellonav {
namespace {

/// A taught room keeps its configuration, its map and its calibration in the same folder. A route that has a mistake
/// in it still counts, so that its name leads to the mistake.
bool looks_like_a_route(const Config& config, const std::filesystem::path& path) {
  std::error_code error;
  const std::string extension = lower_case(path.extension().string());
  if ((extension != ".yaml" && extension != ".yml") || !std::filesystem::is_regular_file(path, error)) return false;
  for (const std::string& other : {config.file, config.map.path, config.calibration.path}) {
    if (std::filesystem::equivalent(path, other, error)) return false;
  }
  try {
    const std::string text = read_text_file(path).text;
    return text.find("waypoints:") != std::string::npos || text.find("\"waypoints\"") != std::string::npos;
  } catch (const InputError&) {
    return false;
  }
}

}  // namespace

std::filesystem::path route_folder_of(const Config& config) {
  const std::filesystem::path folder = std::filesystem::path(config.route.path).parent_path();
  return folder.empty() ? "." : folder;
}

std::map<std::string, std::filesystem::path> routes_of(const Config& config) {
  std::map<std::string, std::filesystem::path> routes{
      {std::filesystem::path(config.route.path).stem(), config.route.path}};
  std::error_code error;
  for (std::filesystem::directory_iterator entry(route_folder_of(config), error), end; !error && entry != end;
       entry.increment(error)) {
    if (looks_like_a_route(config, entry->path())) routes.emplace(entry->path().stem(), entry->path());
  }
  return routes;
}

std::filesystem::path route_named(const Config& config, const std::string& name) {
  constexpr std::size_t kMaxListBytes = 400;
  std::string names;
  for (const auto& [known, path] : routes_of(config)) {
    if (known == name || path.filename() == name) return path;
    if (names.size() < kMaxListBytes) names += (names.empty() ? "" : ", ") + in_quotes(known);
  }
  throw InputError(fmt::format("there is no route {} in {}. Give a file's path, or one of: {}.", in_quotes(name),
                               route_folder_of(config).string(), names));
}

}  // namespace tellonav
