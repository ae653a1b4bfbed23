#include "survey/survey.h"

#include <fmt/format.h>

#include "cli/frame_input.h"
#include "cli/laptop/map_output.h"
#include "cli/output.h"
#include "config/map_file.h"
#include "landmarks/markers/marker_search.h"
#include "survey/progress.h"

namespace tellonav::cli {
namespace {

constexpr std::array<std::string_view, 3> kSurfaces{"floor", "wall", "ceiling"};
constexpr float kStillShareOfWidth = 0.004F;

/// A camera that stands still would otherwise outvote the rest of the walk.
bool is_same_view(const std::vector<Sighting>& a, const std::vector<Sighting>& b, int width) {
  return a.size() == b.size() && std::all_of(a.begin(), a.end(), [&](const Sighting& one) {
           return std::any_of(b.begin(), b.end(), [&](const Sighting& other) {
             return one.id == other.id &&
                    (one.corners[0] - other.corners[0]).norm() < kStillShareOfWidth * static_cast<float>(width);
           });
         });
}

/// All in the pixels of the first frame, whose calibration is left in `first`.
std::vector<std::vector<Sighting>> sight_markers(const SurveyArguments& arguments, const CalibratedInput& camera,
                                                 const Dictionary& dictionary, Calibration& first) {
  std::vector<std::vector<Sighting>> frames;
  std::set<int> ids;
  mapping::Progress progress;
  camera.for_each_frame(arguments.inputs, [&](const InputFrame& input, const Calibration& calibration) {
    if (first.width == 0) first = calibration;
    const Lens lens(calibration);
    std::vector<Sighting> sightings = MarkerSearch(dictionary, &lens).find_all(input.frame.image);
    for (Sighting& sighting : sightings) {
      ids.insert(sighting.id);
      for (Pixel& corner : sighting.corners)
        corner = (corner.array() + 0.5F) * static_cast<float>(first.fx / calibration.fx) - 0.5F;
    }
    if (!sightings.empty() && (frames.empty() || !is_same_view(sightings, frames.back(), first.width)))
      frames.push_back(sightings);
    progress.show(fmt::format("{} frames, {} markers", input.frame.index + 1, ids.size()));
  });
  return frames;
}

void print_survey(const mapping::SurveyResult& result, const mapping::SurveyOptions& options) {
  fmt::print("    id        x        y        z   views   rms px   sigma mm\n");
  for (const Marker& marker : result.markers) {
    const auto found = result.quality.find(marker.id);
    const mapping::SurveyResult::Quality quality =
        found != result.quality.end() ? found->second : mapping::SurveyResult::Quality();
    const bool fixed = marker.id == result.origin || std::any_of(options.anchors.begin(), options.anchors.end(),
                                                                 [&](const Marker& m) { return m.id == marker.id; });
    fmt::print(
        "{:6} {:8.3f} {:8.3f} {:8.3f} {:7} {:8.2f} {:>10}\n", marker.id, marker.centre().x(), marker.centre().y(),
        marker.centre().z(), quality.views, quality.rms_px,
        fixed ? "fixed" : (std::isfinite(quality.sigma_m) ? fmt::format("{:.1f}", 1000 * quality.sigma_m) : "unknown"));
  }
  fmt::print("{} markers from {} frames, to {:.2f} px RMS; {} sightings that fit badly were left out.\n",
             result.markers.size(), result.frames, result.rms_px, result.dropped_sightings);
  if (result.origin < 0) return;
  fmt::print(
      "The origin is {} marker {}, taken to be on the {}, with z up. To change that: --origin, --origin-on, "
      "--height.\n",
      options.origin_height_m > 0.0 ? fmt::format("{:g} m under", options.origin_height_m) : "at", result.origin,
      kSurfaces.at(static_cast<std::size_t>(result.origin_surface)));
}

void warn_of_gaps(const mapping::SurveyResult& result) {
  const auto warn = [](const std::set<int>& ids, const char* text) {
    if (!ids.empty())
      fmt::print(stderr, "warning: marker{} {}: {}\n", ids.size() == 1 ? "" : "s", fmt::join(ids, ", "), text);
  };
  std::fflush(stdout);
  warn(result.printed_twice,
       "printed twice, or moved: seen in two places, and not measured. Take one down, and survey again.");
  warn(
      result.unconnected,
      "unconnected: never in one picture with a marker of the map, so left out. Film it together with its neighbours.");
  warn(result.glimpsed, "seen too seldom to be placed. If it is real, film it from closer, with its neighbours.");
}

}  // namespace

int survey(const SurveyArguments& arguments) {
  std::vector<std::string> inputs = arguments.inputs;
  inputs.push_back(arguments.calibration);  // The anchor may be replaced: the new map holds all of it.
  check_map_output(arguments.out, inputs);
  const CalibratedInput camera(arguments.calibration);
  const std::optional<LandmarkMap> anchor = load_anchor(arguments.anchor);
  mapping::SurveyOptions options{.marker_size_m = arguments.marker_size_m,
                                 .origin = arguments.origin,
                                 .origin_height_m = arguments.height_m.value_or(0.0)};
  options.dictionary = !arguments.dictionary.empty()
                           ? &dictionary_named(arguments.dictionary)
                           : (anchor ? &anchor->dictionary() : &dictionary_seen_in(arguments.inputs));
  if (anchor) options.anchors = anchor->markers();
  for (const Marker& marker : options.anchors) {
    if (marker.id >= std::ssize(options.dictionary->codes) ||
        options.dictionary->codes[marker.id] != anchor->dictionary().codes[marker.id]) {
      throw InputError(arguments.anchor, 1,
                       fmt::format("the anchor is of {}, and a map has one dictionary. Leave out --dictionary.",
                                   anchor->dictionary().name));
    }
  }
  if (!arguments.origin_on.empty()) {
    options.origin_surface = static_cast<mapping::Surface>(
        std::find(kSurfaces.begin(), kSurfaces.end(), arguments.origin_on) - kSurfaces.begin());
  }

  Calibration calibration;
  const auto frames = sight_markers(arguments, camera, *options.dictionary, calibration);
  if (frames.empty())
    throw std::runtime_error(
        fmt::format("no marker of {} was seen. Check the pictures and --dictionary.", options.dictionary->name));
  const mapping::SurveyResult result = mapping::survey(frames, calibration, options);
  if (result.frames > 0) print_survey(result, options);
  warn_of_gaps(result);
  if (result.frames == 0) {
    throw std::runtime_error(
        anchor ? "no picture shows a marker of the anchor together with another, so no map is written."
               : "no two markers are together in two pictures, so no map is written.");
  }
  if (arguments.origin && result.origin != *arguments.origin) {
    throw std::runtime_error(fmt::format(
        "marker {} could not be placed, so no map is written. Choose another --origin.", *arguments.origin));
  }
  if (result.rms_px > 1.5 * std::max(1.0, calibration.width / 1000.0)) {
    fmt::print(stderr,
               "warning: the error is large. Check the calibration, that all markers are of one size, and that they "
               "are flat.\n");
  }
  const auto features =
      anchor && anchor->features() != nullptr ? std::make_shared<FeatureMap>(*anchor->features()) : nullptr;
  save_map(arguments.out, {*options.dictionary, result.markers, features},
           fmt::format("Surveyed from {} frames, to {:.2f} px RMS.", result.frames, result.rms_px));
  fmt::print("The map is in {}.\n", arguments.out);
  return kDone;
}

}  // namespace tellonav::cli
