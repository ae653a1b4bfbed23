#include "cli/commands.h"
#include "cli/frame_advice.h"
#include "cli/frame_input.h"
#include "cli/output.h"
#include "config/map_file.h"
#include "flight/reasons.h"
#include "localize/vision.h"

namespace tellonav::cli {
namespace {

Json describe(const Fix& fix, const std::string& source) {
  Json line{{"frame", fix.frame}, {"source", source}, {"status", to_string(fix.status)}};
  if (fix.status != FixStatus::ok) line["reason"] = to_string(fix.problem);
  if (fix.status != FixStatus::lost) {
    line.update({{"position", to_json(fix.world_T_camera.translation())},
                 {"quaternion_xyzw", to_json(quaternion_of(fix.world_T_camera).coeffs())},
                 {"position_sigma_m", fix.position_sigma_m()}});
  }
  line.update({{"markers", fix.markers}, {"features", fix.features}});
  if (fix.status != FixStatus::lost) {
    line.update({{"rms_px", fix.rms_px}, {"certified", fix.certified}, {"rejected_markers", fix.rejected_markers}});
  }
  if (fix.suspects.lens) line["warnings"].push_back(name_of(Reason::lens_wrong));
  if (fix.suspects.map) line["warnings"].push_back(name_of(Reason::map_wrong));
  if (fix.suspects.light) line["warnings"].push_back(name_of(Reason::too_dark));
  return line;
}

}  // namespace

int locate(const LocateArguments& arguments) {
  const CalibratedInput camera(arguments.calibration);
  const LandmarkMap map = parse_map(read_text_file(arguments.map));
  std::vector<std::string> inputs = arguments.inputs;
  inputs.insert(inputs.end(), {arguments.calibration, arguments.map});
  check_output(arguments.tum, inputs);

  if (!arguments.draw.empty()) make_folder(arguments.draw);

  Vision vision(map, camera.as_written());
  DictionaryGuesser guesser(&map.dictionary());
  std::string trajectory;
  std::string rival;
  std::array<int, 3> counts{};
  int lens_suspected = 0;
  int map_suspected = 0;
  camera.for_each_frame(arguments.inputs, [&](const InputFrame& input, const Calibration& calibration) {
    Frame frame = input.frame;
    frame.readout_s = arguments.readout_s;
    if (!input.follows_last) vision.reset();
    const Fix fix = vision.locate(frame);
    if (const Calibration* likelier = vision.likelier_calibration())
      rival = describe_rival(camera.as_written(), {frame.image.width, frame.image.height}, *likelier);
    Json line = describe(fix, input.source);
    if ((fix.status == FixStatus::lost || fix.problem == FixProblem::reversible) && !map.markers().empty() &&
        counts[0] == 0) {
      if (const std::string hint = guesser.look_at(frame.image);
          !hint.empty() && (fix.status == FixStatus::lost || !guesser.advice().empty()))
        line["reason"] = fmt::format("{}; {}", to_string(fix.problem), hint);
    }
    fmt::print("{}", to_line(line));
    if (!arguments.draw.empty()) {
      const std::string path = std::filesystem::path(arguments.draw) / fmt::format("located-{:06}.jpg", fix.frame);
      write_file(path, media(path).to_jpeg(frame.image, annotations_of(frame.image, fix, map, calibration)));
    }
    ++counts.at(static_cast<std::size_t>(fix.status));
    lens_suspected += static_cast<int>(fix.suspects.lens && fix.status != FixStatus::lost);
    map_suspected += static_cast<int>(fix.suspects.map && fix.status != FixStatus::lost);
    if (fix.status == FixStatus::ok) trajectory += tum_line(fix.exposed_at_s, fix.world_T_camera);
  });
  if (!arguments.tum.empty()) write_file(arguments.tum, trajectory);
  std::fflush(stdout);
  fmt::print(stderr, "{} ok, {} weak, {} lost\n", counts[0], counts[1], counts[2]);
  if (!rival.empty()) {
    fmt::print(stderr, "{}: {}\n", arguments.calibration, rival);
    lens_suspected = map_suspected = 0;
  }
  for (const auto& [file, frames, warning] : {std::tuple(arguments.calibration, lens_suspected, Reason::lens_wrong),
                                              {arguments.map, map_suspected, Reason::map_wrong}}) {
    if (const int located = counts[0] + counts[1]; 5 * frames > located)
      fmt::print(stderr, "{}: by {} of {} poses: {}\n", file, frames, located, explain(warning));
  }
  if (counts[0] == 0 && !guesser.advice().empty()) fmt::print(stderr, "{}: {}\n", arguments.map, guesser.advice());
  return counts[0] + counts[1] > 0 ? kDone : kFailed;
}

}  // namespace tellonav::cli
