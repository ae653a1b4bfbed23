#include "cli/commands.h"
#include "cli/frame_input.h"
#include "cli/output.h"
#include "config/calibration_file.h"
#include "config/map_file.h"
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
  line.update({{"markers", fix.markers}, {"features", 0}});
  if (fix.status != FixStatus::lost) {
    line.update({{"rms_px", fix.rms_px}, {"certified", fix.certified}, {"rejected_markers", fix.rejected_markers}});
  }
  return line;
}

}  // namespace

int locate(const LocateArguments& arguments) {
  const Calibration calibration = parse_calibration(read_text_file(arguments.calibration)).calibration;
  const MarkerMap map = parse_map(read_text_file(arguments.map));
  std::vector<std::string> inputs = arguments.inputs;
  inputs.insert(inputs.end(), {arguments.calibration, arguments.map});
  check_output(arguments.tum, inputs);

  Vision vision(map, calibration);
  Size last_size;
  std::string trajectory;
  std::array<int, 3> counts{};
  for_each_frame(arguments.inputs, [&](const InputFrame& input) {
    Frame frame = input.frame;
    frame.readout_s = arguments.readout_s;
    if (const Size size{frame.image.width, frame.image.height}; std::exchange(last_size, size) != size) {
      if (!resized(calibration, size.width, size.height))
        throw InputError(input.source + ": " + describe_mismatch(calibration, size));
      if (calibration.width != 0 && calibration.width != size.width)
        fmt::print(stderr, "{}: {}\n", input.source, describe_resize(calibration, size));
    }
    if (!input.follows_last) vision.reset();
    const Fix fix = vision.locate(frame);
    fmt::print("{}", to_line(describe(fix, input.source)));
    ++counts.at(static_cast<std::size_t>(fix.status));
    if (fix.status == FixStatus::ok) trajectory += tum_line(fix.exposed_at_s, fix.world_T_camera);
  });
  if (!arguments.tum.empty()) write_file(arguments.tum, trajectory);
  std::fflush(stdout);
  fmt::print(stderr, "{} ok, {} weak, {} lost\n", counts[0], counts[1], counts[2]);
  return counts[0] + counts[1] > 0 ? kDone : kFailed;
}

}  // namespace tellonav::cli
