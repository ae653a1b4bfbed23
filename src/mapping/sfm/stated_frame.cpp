#include "mapping/sfm/stated_frame.h"

#include <fmt/core.h>

#include "config/text_file.h"
#include "mapping/sfm/upright_check.h"

namespace tellonav::mapping {
namespace {

constexpr double kMaxAnchorErrorOfSide = 0.5;  // A guess at an error too large to be noise.
constexpr double kMaxPointErrorM = 0.25;       // A guess, likewise.

Eigen::Vector3d find_place(const std::string& place, const std::vector<NamedFrame>& frames) {
  Eigen::Vector3d point;
  char extra = 0;
  if (std::sscanf(place.c_str(), "%lf,%lf,%lf%c", &point.x(), &point.y(), &point.z(), &extra) == 3 && point.allFinite())
    return point;
  for (const NamedFrame& frame : frames) {
    if (frame.world_T_camera && (frame.name == place || std::to_string(frame.index) == place))
      return frame.world_T_camera->translation();
  }
  throw InputError(
      fmt::format("the place {} is not a frame with a pose. Give another frame's number, an image's name, or x,y,z.",
                  in_quotes(place)));
}

Similarity frame_by_anchor(const std::string& path, const LandmarkMap& anchor, const std::vector<NamedFrame>& frames) {
  const auto fit = fit_similarity(locate_anchor(frames, anchor));
  if (!fit) {
    throw std::runtime_error(
        "no marker of " + path +
        " was seen from far enough apart to give a scale. Record one from close by, from its left and its right.");
  }
  if (fit->rms_error_m > kMaxAnchorErrorOfSide * anchor.markers().front().size_m) {
    throw std::runtime_error(
        fmt::format("the scan and {} disagree by {:.2f} m. Check the anchor's positions and the calibration.", path,
                    fit->rms_error_m));
  }
  return *fit;
}

Similarity frame_by_points(const ScaleOptions& options, const std::vector<NamedFrame>& frames,
                           const Messages& messages) {
  std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> pairs;
  pairs.reserve(options.points.size());
  for (const auto& [place, x, y, z] : options.points)
    pairs.emplace_back(find_place(place, frames), Eigen::Vector3d(x, y, z));
  const auto fit = fit_similarity(pairs);
  if (!fit)
    throw InputError("--point: these do not define a coordinate frame. Give three or more that are not in a line.");
  messages.note(fmt::format("The stated points fit to {:.3f} m RMS.", fit->rms_error_m));
  if (fit->rms_error_m > kMaxPointErrorM)
    throw InputError("--point: that is too poor to fly on. Check each place, and that its position is in metres.");
  return *fit;
}

Similarity frame_by_distances(const ScaleOptions& options, const std::vector<NamedFrame>& frames,
                              const Messages& messages) {
  if (frames.empty())
    throw InputError("--distance: this map has no cameras to say which way is up. Give three --point instead.");
  double stated_m = 0.0;
  double found = 0.0;
  for (const auto& [from, to, distance_m] : options.distances) {
    const double apart = (find_place(from, frames) - find_place(to, frames)).norm();
    if (!(distance_m > 0.01 && distance_m < 90.0 && apart > 0.0))
      throw InputError("--distance: give two different places, and metres from 0.01 to 90.");
    stated_m += distance_m;
    found += apart;
  }
  Similarity level = frame_at_first_camera(frames, stated_m / found, options.height_m);
  check_upright(frames, level, messages);
  messages.note(
      "Up is taken from how the camera was held, which is good to a few degrees. --anchor and --point are exact.");
  return level;
}

}  // namespace

std::set<std::string> places_named(const ScaleOptions& scale) {
  std::set<std::string> places;
  for (const auto& point : scale.points) places.insert(std::get<0>(point));
  for (const auto& [from, to, distance_m] : scale.distances) places.insert({from, to});
  return places;
}

std::optional<Similarity> stated_frame(const ScaleOptions& options, const LandmarkMap* anchor,
                                       const std::vector<NamedFrame>& frames, const Messages& messages) {
  if (anchor != nullptr) return frame_by_anchor(options.anchor, *anchor, frames);
  if (!options.points.empty()) return frame_by_points(options, frames, messages);
  if (!options.distances.empty()) return frame_by_distances(options, frames, messages);
  return std::nullopt;
}

}  // namespace tellonav::mapping
