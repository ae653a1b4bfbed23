#include "cli/laptop/map_output.h"

#include <fmt/format.h>

#include "cli/output.h"
#include "config/feature_file.h"
#include "config/map_file.h"
#include "diagnostics/frame_advice.h"
#include "geometry/angles.h"
#include "mapping/bundle_adjustment/statistics.h"
#include "mapping/sfm/triangulate.h"

namespace tellonav::cli {
namespace {

using mapping::Keyframe;
using mapping::Similarity;

constexpr double kLeastSpanOfRange = 0.25;
constexpr std::size_t kMostWeakStretches = 12;

std::filesystem::path features_beside(const std::string& map_path) {
  return std::filesystem::path(map_path).replace_extension(".features");
}

Eigen::Vector3d find_place(const std::string& place, const std::vector<Keyframe>& keyframes) {
  Eigen::Vector3d point;
  char extra = 0;
  if (std::sscanf(place.c_str(), "%lf,%lf,%lf%c", &point.x(), &point.y(), &point.z(), &extra) == 3 && point.allFinite())
    return point;
  for (const Keyframe& keyframe : keyframes) {
    if (keyframe.world_T_camera && (keyframe.name == place || std::to_string(keyframe.index) == place))
      return keyframe.world_T_camera->translation();
  }
  throw InputError(
      fmt::format("the place {} is not a frame with a pose. Give another frame's number, an image's name, or x,y,z.",
                  in_quotes(place)));
}

Similarity frame_by_anchor(const std::string& path, const LandmarkMap& anchor, const std::vector<Keyframe>& keyframes) {
  const auto fit = mapping::fit_similarity(mapping::locate_anchor(keyframes, anchor));
  if (!fit) {
    throw std::runtime_error(
        "no marker of " + path +
        " was seen from far enough apart to give a scale. Film one from close by, from its left and its right.");
  }
  if (fit->misfit_m > 0.5 * anchor.markers().front().size_m) {
    throw std::runtime_error(
        fmt::format("the scan and {} disagree by {:.2f} m. Check the anchor's positions and the calibration.", path,
                    fit->misfit_m));
  }
  return *fit;
}

Similarity frame_by_points(const ScaleArguments& arguments, const std::vector<Keyframe>& keyframes) {
  std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> pairs;
  pairs.reserve(arguments.points.size());
  for (const auto& [place, x, y, z] : arguments.points)
    pairs.emplace_back(find_place(place, keyframes), Eigen::Vector3d(x, y, z));
  const auto fit = mapping::fit_similarity(pairs);
  if (!fit) throw InputError("--point: these do not fix a frame. Give three or more that are not in a line.");
  fmt::print(stderr, "The stated points fit to {:.3f} m RMS.\n", fit->misfit_m);
  if (fit->misfit_m > 0.25)
    throw InputError("--point: that is too poor to fly on. Check each place, and that its position is in metres.");
  return *fit;
}

Similarity frame_by_distances(const ScaleArguments& arguments, const std::vector<Keyframe>& keyframes) {
  if (keyframes.empty())
    throw InputError("--distance: this map has no cameras to say which way is up. Give three --point instead.");
  double stated_m = 0.0;
  double found = 0.0;
  for (const auto& [from, to, distance_m] : arguments.distances) {
    const double apart = (find_place(from, keyframes) - find_place(to, keyframes)).norm();
    if (!(distance_m > 0.01 && distance_m < 90.0 && apart > 0.0))
      throw InputError("--distance: give two different places, and metres from 0.01 to 90.");
    stated_m += distance_m;
    found += apart;
  }
  fmt::print(
      stderr,
      "Up is taken from how the camera was held, which is good to a few degrees. --anchor and --point are exact.\n");
  return mapping::frame_at_first_camera(keyframes, stated_m / found, arguments.height_m);
}

}  // namespace

const Dictionary& dictionary_seen_in(const std::vector<std::string>& inputs) {
  DictionaryGuesser guesser(nullptr);
  for_each_frame(inputs, std::nullopt, [&](const InputFrame& input) { guesser.look_at(input.frame.image); });
  const auto [best, variant] = guesser.best();
  if (variant != MarkerVariant::standard) throw std::runtime_error(guesser.advice());
  if (best == nullptr)
    throw std::runtime_error(
        "no marker was seen in the frames that were tried. Check the pictures, or give --dictionary.");
  // A larger dictionary of the same family starts with the same codes.
  const std::string_view name = best->name;
  const Dictionary* largest = find_dictionary(std::string(name.substr(0, name.rfind('_'))) + "_1000");
  const Dictionary& chosen = largest != nullptr && best->side > 4 ? *largest : *best;
  fmt::print(stderr, "The markers are of {}. If that is wrong, give --dictionary.\n", chosen.name);
  return chosen;
}

void check_map_output(const std::string& path, const std::vector<std::string>& inputs) {
  if (features_beside(path) == path)
    throw InputError(path + ": the map is YAML, and its features go beside it. End its name in .yaml.");
  check_output(path, inputs);
}

void check_calibration_output(const std::string& path, const std::string& map_path,
                              const std::vector<std::string>& inputs) {
  check_output(path, inputs);
  const auto whole = [](const std::string& name) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(name));
  };
  if (!path.empty() && (whole(path) == whole(map_path) || whole(path) == whole(features_beside(map_path))))
    throw InputError(path + ": this is both the map and --calibration-out. Give each its own name.");
}

std::set<std::string> places_named(const ScaleArguments& scale) {
  std::set<std::string> places;
  for (const auto& point : scale.points) places.insert(std::get<0>(point));
  for (const auto& [from, to, distance_m] : scale.distances) places.insert({from, to});
  return places;
}

std::string keyframe_name(const InputFrame& input) {
  return input.from_video ? fmt::format("frame {}", input.frame.index)
                          : std::filesystem::path(input.source).filename().string();
}

void save_map(const std::string& path, const LandmarkMap& map, const std::string& comment) {
  OutputFile text(path);
  text.append(format_map(map, comment, map.features() != nullptr ? features_beside(path).filename().string() : ""));
  if (map.features() != nullptr) write_file(features_beside(path), encode_features(*map.features()));
  text.commit();
}

std::optional<LandmarkMap> load_anchor(const std::string& path) {
  if (path.empty()) return std::nullopt;
  LandmarkMap anchor = parse_map(read_text_file(path));
  if (anchor.markers().empty()) throw InputError(path, 1, "an anchor needs a marker. List at least one.");
  return anchor;
}

std::optional<Similarity> stated_frame(const ScaleArguments& arguments, const LandmarkMap* anchor,
                                       const std::vector<Keyframe>& keyframes) {
  if (anchor != nullptr) return frame_by_anchor(arguments.anchor, *anchor, keyframes);
  if (!arguments.points.empty()) return frame_by_points(arguments, keyframes);
  if (!arguments.distances.empty()) return frame_by_distances(arguments, keyframes);
  return std::nullopt;
}

void check_span(const std::vector<Keyframe>& keyframes, const FeatureMap& map) {
  Eigen::AlignedBox3d span;
  for (const Keyframe& keyframe : keyframes) {
    if (keyframe.world_T_camera) span.extend(keyframe.world_T_camera->translation());
  }
  std::vector<double> ranges;
  ranges.reserve(map.points.size());
  for (const MapPoint& point : map.points) ranges.push_back((point.position.cast<double>() - span.center()).norm());
  if (const double share = span.diagonal().norm() / mapping::median_of(ranges); share < kLeastSpanOfRange) {
    fmt::print(
        stderr,
        "warning: the scan spans only {:.0f} % of the distance to what it saw, so the map's depths are weak, and poses "
        "away from it will be unsure. Film from further apart.\n",
        100 * share);
  }
}

void save_features(const std::string& path, FeatureMap features, const LandmarkMap* anchor,
                   const std::string& comment) {
  const bool unscaled = !features.metric && !features.up_is_uncertain;
  const LandmarkMap map(anchor != nullptr ? anchor->dictionary() : all_dictionaries().front(),
                        anchor != nullptr ? anchor->markers() : std::vector<Marker>(),
                        std::make_shared<FeatureMap>(std::move(features)));
  save_map(path, map, comment);
  fmt::print("{} has {}, with its points in {}.\n", path, summary_of(map), features_beside(path).string());
  if (unscaled)
    fmt::print(
        "It has no metric scale: `locate` can use it, but it cannot be flown in. For that, give --anchor, --distance "
        "or --point.\n");
}

int map_keyframes(const std::string& path, std::vector<Keyframe> keyframes, bool metric, const ScaleArguments& scale,
                  const LandmarkMap* anchor) {
  const bool posed =
      std::any_of(keyframes.begin(), keyframes.end(), [](const Keyframe& k) { return k.world_T_camera.has_value(); });
  const auto frame = posed ? stated_frame(scale, anchor, keyframes) : std::nullopt;
  // Poses that already agree with the anchor are better than what one small marker would make of them.
  const auto stays = [&](const Marker& m) {
    return (*frame * m.corners[0] - m.corners[0]).norm() + (*frame * m.corners[2] - m.corners[2]).norm() <
           0.15 * m.size_m;
  };
  if (frame && !(metric && anchor != nullptr && std::all_of(anchor->markers().begin(), anchor->markers().end(), stays)))
    frame->apply(keyframes);
  const bool up_is_uncertain = metric && posed && !frame && mapping::lean_of_cameras_rad(keyframes) > radians(50.0);
  if (up_is_uncertain && !scale.z_up) {
    fmt::print(
        stderr,
        "warning: these poses do not seem to have z up, so the map cannot be flown in. If they are from SLAM, add "
        "--anchor, --distance or --point. If they are metres with z up, add --z-up.\n");
  }

  mapping::Triangulation result = mapping::triangulate(keyframes);
  const std::vector<std::string> weak = mapping::find_weak_stretches(keyframes, result.points_seen);
  for (std::size_t i = 0; i < std::min(weak.size(), kMostWeakStretches); ++i)
    fmt::print(stderr, "warning: {}\n", weak[i]);
  if (weak.size() > kMostWeakStretches)
    fmt::print(stderr, "warning: and {} more stretches like these.\n", weak.size() - kMostWeakStretches);
  if (result.map.points.size() < kLeastMapPoints) {
    fmt::print(
        stderr,
        "Only {} points were found, so no map is written. A scan needs texture, and parallax from stepping sideways.\n",
        result.map.points.size());
    return kFailed;
  }
  check_span(keyframes, result.map);
  result.map.metric = (metric || frame) && (!up_is_uncertain || scale.z_up);
  result.map.up_is_uncertain = up_is_uncertain;
  fmt::print("{} views agree to a median of {:.2f} px.\n", keyframes.size(), result.median_error_px);
  save_features(path, std::move(result.map), anchor, fmt::format("Triangulated from {} views.", keyframes.size()));
  return kDone;
}

}  // namespace tellonav::cli
