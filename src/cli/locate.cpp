#include "cli/commands.h"
#include "cli/output.h"
#include "config/map_file.h"
#include "diagnostics/locate_session.h"
#include "flight/reasons.h"

namespace tellonav::cli {
namespace {

Json describe(const Fix& fix, const std::string& reason, const std::string& source) {
  Json line{{"frame", fix.frame}, {"source", source}, {"status", to_string(fix.status)}};
  if (fix.status != FixStatus::ok) line["reason"] = reason;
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

  LocateSession session(map, camera.as_written(), arguments.readout_s);
  std::string trajectory;
  camera.for_each_frame(arguments.inputs, [&](const InputFrame& input, const Calibration& calibration) {
    const auto [fix, reason] = session.locate(input);
    fmt::print("{}", to_line(describe(fix, reason, input.source)));
    if (!arguments.draw.empty()) {
      const std::string path = std::filesystem::path(arguments.draw) / fmt::format("located-{:06}.jpg", fix.frame);
      const GreyView& image = input.frame.image;
      write_file(path, media(path).to_jpeg(image, annotations_of(image, fix, map, calibration)));
    }
    if (fix.status == FixStatus::ok) trajectory += tum_line(fix.exposed_at_s, fix.world_T_camera);
  });
  if (!arguments.tum.empty()) write_file(arguments.tum, trajectory);
  std::fflush(stdout);
  fmt::print(stderr, "{} ok, {} weak, {} lost\n", session.count(FixStatus::ok), session.count(FixStatus::weak),
             session.count(FixStatus::lost));
  for (const std::string& warning : session.warnings(arguments.calibration, arguments.map))
    fmt::print(stderr, "{}\n", warning);
  return session.count(FixStatus::ok) + session.count(FixStatus::weak) > 0 ? kDone : kFailed;
}

}  // namespace tellonav::cli
