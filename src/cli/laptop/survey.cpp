#include "mapping/bundle_adjustment/survey.h"

#include <fmt/format.h>

#include "cli/laptop/map_output.h"
#include "cli/laptop/marker_film.h"
#include "cli/output.h"
#include "config/calibration_file.h"
#include "config/map_file.h"
#include "mapping/bundle_adjustment/first_lens.h"

namespace tellonav::cli {
namespace {

constexpr std::array<std::string_view, 3> kSurfaces{"floor", "wall", "ceiling"};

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
             result.markers.size(), result.frames.size(), result.rms_px, result.dropped_detections);
  if (result.origin < 0) return;
  fmt::print(
      "The origin is {} marker {}, taken to be on the {}, with z up. To change that: --origin, --origin-on, "
      "--height.\n",
      options.origin_height_m > 0.0 ? fmt::format("{:g} m under", options.origin_height_m) : "at", result.origin,
      kSurfaces.at(static_cast<std::size_t>(result.origin_surface)));
}

void warn(const std::string& sentence) {
  std::fflush(stdout);
  fmt::print(stderr, "warning: {}\n", sentence);
}

}  // namespace

int survey(const SurveyArguments& arguments) {
  std::vector<std::string> inputs = arguments.inputs;
  inputs.push_back(arguments.calibration);  // The anchor may be replaced: the new map holds all of it.
  check_map_output(arguments.out, inputs);
  const bool finds_lens = !arguments.calibration_out.empty();
  if (arguments.calibration.empty() && !finds_lens)
    throw InputError("give the camera's --calibration, or --calibration-out FILE to find it from these pictures.");
  inputs.push_back(arguments.anchor);
  check_calibration_output(arguments.calibration_out, arguments.out, inputs);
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

  const MarkerFilm film = film_markers(arguments.inputs, arguments.calibration, *options.dictionary);
  const LensModel model = arguments.fisheye ? LensModel::fisheye : LensModel::pinhole;
  const mapping::Rig rig = !film.lens   ? mapping::rig_with_unknown_lens(film.frames, film.size, model)
                           : finds_lens ? mapping::rig_with_borrowed(*film.lens)
                                        : mapping::Rig{*film.lens};
  const mapping::SurveyResult result = mapping::survey(film.frames, rig, options);
  if (!result.frames.empty()) print_survey(result, options);
  for (const std::string& sentence : mapping::describe_gaps(result)) warn(sentence);
  if (result.frames.empty()) {
    throw std::runtime_error(
        anchor ? "no picture shows a marker of the anchor together with another, so no map is written."
               : "no two markers are together in two pictures, so no map is written.");
  }
  if (arguments.origin && result.origin != *arguments.origin) {
    throw std::runtime_error(fmt::format(
        "marker {} could not be placed, so no map is written. Choose another --origin.", *arguments.origin));
  }
  if (finds_lens) {
    fmt::print("The lens: {}.\n", mapping::describe_lens(result.bundle.rig));
    if (!(mapping::focal_sigma_of(result.bundle.rig) <= mapping::kMostFocalSigma))
      throw std::runtime_error(
          fmt::format("these pictures do not fix the focal length, so nothing is written. {}", mapping::kFocalRemedy));
  } else if (const std::string misfit = mapping::describe_lens_misfit(result); !misfit.empty()) {
    warn(misfit + " The map is bent. Add --calibration-out FILE to mend both.");
  }
  if (result.rms_px > 1.5 * std::max(1.0, film.size.width / 1000.0))
    warn("the error is large. Check the calibration, that all markers are of one size, and that they are flat.");
  const auto features =
      anchor && anchor->features() != nullptr ? std::make_shared<FeatureMap>(*anchor->features()) : nullptr;
  save_map(arguments.out, {*options.dictionary, result.markers, features},
           fmt::format("Surveyed from {} frames, to {:.2f} px RMS.", result.frames.size(), result.rms_px));
  fmt::print("The map is in {}.\n", arguments.out);
  if (!finds_lens) return kDone;
  write_file(arguments.calibration_out,
             format_calibration({result.bundle.rig.lens(), film.sensor_mode},
                                fmt::format("From a survey: {}.", mapping::describe_lens(result.bundle.rig))));
  fmt::print("The calibration is in {}.\n", arguments.calibration_out);
  return kDone;
}

}  // namespace tellonav::cli
