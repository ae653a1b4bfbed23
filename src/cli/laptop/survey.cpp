#include "cli/laptop/adapters.h"
#include "config/map_file.h"
#include "mapping/bundle_adjustment/marker_mapping.h"
#include "mapping/map_files.h"

namespace tellonav::cli {

int survey(const SurveyArguments& arguments) {
  std::vector<std::string> inputs = arguments.inputs;
  inputs.push_back(arguments.calibration);  // The anchor may be replaced: the new map holds all of it.
  check_map_output(arguments.out, inputs);
  const bool finds_lens = !arguments.calibration_out.empty();
  if (arguments.calibration.empty() && !finds_lens)
    throw InputError("give the camera's --calibration, or --calibration-out FILE to find it from these pictures.");
  inputs.push_back(arguments.anchor);
  check_calibration_output(arguments.calibration_out, arguments.out, inputs);
  const std::optional<LandmarkMap> anchor = mapping::load_anchor(arguments.anchor);
  mapping::SurveyOptions options{.marker_size_m = arguments.marker_size_m,
                                 .origin = arguments.origin,
                                 .origin_height_m = arguments.height_m.value_or(0.0)};
  options.dictionary = !arguments.dictionary.empty()
                           ? &dictionary_named(arguments.dictionary)
                           : (anchor ? &anchor->dictionary() : &dictionary_seen_in(arguments.inputs));
  if (!arguments.origin_on.empty()) {
    options.origin_surface = static_cast<mapping::Surface>(
        std::find(mapping::kSurfaceNames.begin(), mapping::kSurfaceNames.end(), arguments.origin_on) -
        mapping::kSurfaceNames.begin());
  }

  mapping::map_markers(
      pictures_of(arguments.inputs, arguments.calibration),
      {options, anchor ? &*anchor : nullptr, arguments.anchor,
       arguments.fisheye ? LensModel::fisheye : LensModel::pinhole, arguments.out, arguments.calibration_out},
      terminal());
  return kDone;
}

}  // namespace tellonav::cli
