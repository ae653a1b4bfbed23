#include "cli/laptop/adapters.h"

#include "cli/output.h"
#include "diagnostics/frame_advice.h"
#include "mapping/bundle_adjustment/marker_mapping.h"
#include "mapping/map_files.h"

namespace tellonav::cli {
namespace {

mapping::Picture picture_of(const InputFrame& input, const std::optional<Calibration>& lens) {
  const std::string name = input.from_video ? fmt::format("frame {}", input.frame.index)
                                            : std::filesystem::path(input.source).filename().string();
  return {input.source,        name, input.frame,        input.follows_last, input.from_video, input.sensor_mode,
          input.quarter_turns, lens, input.steady_time_s};
}

}  // namespace

mapping::Pictures pictures_of(const std::vector<std::string>& inputs, const CalibratedInput& camera) {
  return [=](const auto& visit) {
    camera.for_each_frame(inputs,
                          [&](const InputFrame& input, const Calibration& lens) { visit(picture_of(input, lens)); });
  };
}

mapping::Pictures pictures_of(const std::vector<std::string>& inputs, const std::string& calibration) {
  if (!calibration.empty()) return pictures_of(inputs, CalibratedInput(calibration));
  return [=](const auto& visit) {
    for_each_frame(inputs, std::nullopt, [&](const InputFrame& input) { visit(picture_of(input, std::nullopt)); });
  };
}

mapping::Messages terminal() {
  return {[](const std::string& line) { fmt::print("{}\n", line); },
          [](const std::string& line) {
            std::fflush(stdout);
            fmt::print(stderr, "{}\n", line);
          }};
}

const Dictionary& dictionary_seen_in(const std::vector<std::string>& inputs) {
  DictionaryGuesser guesser(nullptr);
  for_each_frame(inputs, std::nullopt, [&](const InputFrame& input) { guesser.look_at(input.frame.image); });
  const auto [best, variant] = guesser.best();
  if (variant != MarkerVariant::standard) throw std::runtime_error(guesser.advice());
  if (best == nullptr)
    throw std::runtime_error(
        "no marker was seen in the frames that were tried. Check the pictures, or give --dictionary.");
  const Dictionary& chosen = mapping::widest_dictionary_for(best);
  fmt::print(stderr, "The markers are of {}. If that is wrong, give --dictionary.\n", chosen.name);
  return chosen;
}

void check_map_output(const std::string& path, const std::vector<std::string>& inputs) {
  if (mapping::features_beside(path) == path || mapping::free_space_beside(path) == path)
    throw InputError(path + ": the map is YAML, and its features and free space go beside it. End its name in .yaml.");
  check_output(path, inputs);
}

void check_calibration_output(const std::string& path, const std::string& map_path,
                              const std::vector<std::string>& inputs) {
  check_output(path, inputs);
  const auto whole = [](const std::string& name) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(name));
  };
  if (!path.empty() && (whole(path) == whole(map_path) || whole(path) == whole(mapping::features_beside(map_path))))
    throw InputError(path + ": this is both the map and --calibration-out. Give each its own name.");
}

}  // namespace tellonav::cli
