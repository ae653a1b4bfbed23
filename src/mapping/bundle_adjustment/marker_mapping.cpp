#include "mapping/bundle_adjustment/marker_mapping.h"

#include <fmt/format.h>

#include "config/calibration_file.h"
#include "config/output_file.h"
#include "landmarks/features/feature_map.h"
#include "mapping/bundle_adjustment/lens_prior.h"
#include "mapping/bundle_adjustment/marker_pictures.h"
#include "mapping/map_files.h"

namespace tellonav::mapping {
namespace {

void report_markers(const SurveyResult& result, const SurveyOptions& options, const Messages& messages) {
  messages.result("    id        x        y        z   views   rms px   sigma mm");
  for (const Marker& marker : result.markers) {
    const auto found = result.quality.find(marker.id);
    const SurveyResult::Quality quality = found != result.quality.end() ? found->second : SurveyResult::Quality();
    const bool fixed = marker.id == result.origin || std::any_of(options.anchors.begin(), options.anchors.end(),
                                                                 [&](const Marker& m) { return m.id == marker.id; });
    messages.result(fmt::format(
        "{:6} {:8.3f} {:8.3f} {:8.3f} {:7} {:8.2f} {:>10}", marker.id, marker.centre().x(), marker.centre().y(),
        marker.centre().z(), quality.views, quality.rms_px,
        fixed ? "fixed"
              : (std::isfinite(quality.sigma_m) ? fmt::format("{:.1f}", 1000 * quality.sigma_m) : "unknown")));
  }
  messages.result(
      fmt::format("{} markers from {} frames, to {:.2f} px RMS; {} detections that fit badly were left out.",
                  result.markers.size(), result.frames.size(), result.rms_px, result.dropped_detections));
  if (result.origin < 0) return;
  messages.result(fmt::format(
      "The origin is {} marker {}, taken to be on the {}, with z up. To change that: --origin, --origin-on, "
      "--height.",
      options.origin_height_m > 0.0 ? fmt::format("{:g} m under", options.origin_height_m) : "at", result.origin,
      kSurfaceNames.at(static_cast<std::size_t>(result.origin_surface))));
}

}  // namespace

const Dictionary& widest_dictionary_for(const Dictionary* detected) {
  const std::string_view name = detected->name;
  const Dictionary* largest = find_dictionary(std::string(name.substr(0, name.rfind('_'))) + "_1000");
  return largest != nullptr && detected->side > 4 ? *largest : *detected;
}

void map_markers(const Pictures& pictures, const MarkerMapOptions& options, const Messages& messages) {
  const LandmarkMap* anchor = options.anchor;
  const bool finds_lens = !options.lens_path.empty();
  SurveyOptions settings = options.survey;
  if (anchor != nullptr) settings.anchors = anchor->markers();
  for (const Marker& marker : settings.anchors) {
    if (marker.id >= std::ssize(settings.dictionary->codes) ||
        settings.dictionary->codes[marker.id] != anchor->dictionary().codes[marker.id]) {
      throw InputError(options.anchor_path, 1,
                       fmt::format("the anchor is of {}, and a map has one dictionary. Leave out --dictionary.",
                                   anchor->dictionary().name));
    }
  }

  const MarkerPictures found = detect_markers(pictures, *settings.dictionary);
  const Rig rig = !found.lens  ? rig_with_unknown_lens(found.frames, found.size, options.model)
                  : finds_lens ? rig_with_calibration(*found.lens)
                               : Rig{*found.lens};
  const SurveyResult result = survey(found.frames, rig, settings);
  if (!result.frames.empty()) report_markers(result, settings, messages);
  for (const std::string& sentence : describe_gaps(result)) messages.warn(sentence);
  if (result.frames.empty()) {
    throw std::runtime_error(
        anchor != nullptr ? "no picture shows a marker of the anchor together with another, so no map is written."
                          : "no two markers are together in two pictures, so no map is written.");
  }
  if (settings.origin && result.origin != *settings.origin) {
    throw std::runtime_error(
        fmt::format("marker {} could not be placed, so no map is written. Choose another --origin.", *settings.origin));
  }
  if (finds_lens) {
    messages.result(fmt::format("The lens: {}.", describe_lens(result.bundle.rig)));
    if (!(focal_sigma_of(result.bundle.rig) <= kMaxFocalSigma))
      throw std::runtime_error(
          fmt::format("these pictures do not determine the focal length, so nothing is written. {}", kFocalRemedy));
  } else if (const std::string mismatch = describe_lens_mismatch(result); !mismatch.empty()) {
    messages.warn(mismatch + " So the map is distorted. Add --calibration-out FILE to correct both.");
  }
  if (result.rms_px > 1.5 * std::max(1.0, found.size.width / 1000.0))
    messages.warn(
        "the error is large. Check the calibration, that all markers are of one size, and that they are flat.");
  const auto features =
      anchor != nullptr && anchor->features() != nullptr ? std::make_shared<FeatureMap>(*anchor->features()) : nullptr;
  OutputSet files;
  if (finds_lens) {
    write_file(options.lens_path,
               format_calibration({result.bundle.rig.lens(), found.sensor_mode},
                                  fmt::format("From a survey: {}.", describe_lens(result.bundle.rig))));
  }
  save_map(options.map_path, {*settings.dictionary, result.markers, features},
           fmt::format("Surveyed from {} frames, to {:.2f} px RMS.", result.frames.size(), result.rms_px),
           load_world(options.anchor_path));
  files.commit();
  messages.result(fmt::format("The map is in {}.", options.map_path));
  if (!finds_lens) return;
  messages.result(fmt::format("The calibration is in {}.", options.lens_path));
}

}  // namespace tellonav::mapping
