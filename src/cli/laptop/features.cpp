#include <filesystem>

#include "cli/laptop/adapters.h"
#include "mapping/sfm/feature_mapping.h"

namespace tellonav::cli {

int features(const FeaturesArguments& arguments) {
  const std::size_t groups = std::max(arguments.calibrations.size(), arguments.poses.size());
  const auto fits = [&](const std::vector<std::string>& files) {
    return files.size() <= 1 || files.size() == arguments.inputs.size();
  };
  if (!fits(arguments.calibrations) || !fits(arguments.poses))
    throw InputError("give --calibration and --poses once each, or once for each input.");
  std::vector<std::string> inputs = arguments.inputs;
  inputs.insert(inputs.end(), arguments.calibrations.begin(), arguments.calibrations.end());
  inputs.insert(inputs.end(), arguments.poses.begin(), arguments.poses.end());
  inputs.push_back(arguments.extend);
  check_map_output(arguments.out, inputs);

  mapping::FeatureMapOptions options{arguments.out, arguments.calibration_out, arguments.scale, arguments.extend};
  if (!arguments.poses.empty()) {
    std::vector<mapping::PosedPictures> posed;
    posed.reserve(groups);
    for (std::size_t i = 0; i < groups; ++i) {
      posed.push_back({pictures_of(groups == 1 ? arguments.inputs : std::vector{arguments.inputs[i]},
                                   arguments.calibrations[i % arguments.calibrations.size()]),
                       arguments.poses[i % arguments.poses.size()]});
    }
    mapping::map_posed_pictures(posed, !arguments.unscaled, options, terminal());
    return kDone;
  }

  if (arguments.calibrations.empty() && options.lens_path.empty())
    options.lens_path = std::filesystem::path(arguments.out).replace_extension().string() + "-camera.yaml";
  inputs.push_back(arguments.scale.anchor);
  check_calibration_output(options.lens_path, arguments.out, inputs);
  if (!options.lens_path.empty() || std::any_of(arguments.inputs.begin(), arguments.inputs.end(), is_video)) {
    mapping::map_image_sequence(
        pictures_of(arguments.inputs, arguments.calibrations.empty() ? "" : arguments.calibrations[0]), options,
        terminal());
    return kDone;
  }
  const mapping::Pictures photographs = [&](const auto& visit) {
    for (std::size_t i = 0; i < groups; ++i)
      pictures_of(groups == 1 ? arguments.inputs : std::vector{arguments.inputs[i]}, arguments.calibrations[i])(visit);
  };
  mapping::map_photographs(photographs, options, terminal());
  return kDone;
}

}  // namespace tellonav::cli
