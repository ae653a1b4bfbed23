#include "rounds/journal_lines.h"

#include "config/json_values.h"

namespace tellonav {
namespace {

constexpr int kMaxListedStops = 5000;  // No battery lasts for more.

Json view_line(const char* kind, const StoredView& view) {
  const Calibration& lens = view.lens;
  return {{"kind", kind},
          {"file", view.file},
          {"pose", pose_json(view.world_T_camera)},
          {"size", {lens.width, lens.height}},
          {"lens", {lens.fx, lens.fy, lens.cx, lens.cy, lens.skew}},
          {"fisheye", lens.model == LensModel::fisheye},
          {"distortion", lens.distortion}};
}

}  // namespace

Json route_line(const Route& route, const Axes& home) {
  Json stops = Json::array();
  const int count = static_cast<int>(route.actions.size());
  for (int stop = 0; stop < count * route.laps * route.unrolled_laps && stops.size() < kMaxListedStops; ++stop) {
    if (const Actions& actions = route.actions[stop % count]; actions.any())
      stops.push_back(
          {{"stop", stop}, {"waypoint", stop % count + 1}, {"photo", actions.photo}, {"scan", actions.scan}});
  }
  return {{"kind", "route"}, {"name", route.name}, {"text", route.text}, {"home", to_json(home)}, {"stops", stops}};
}

Json photo_line(const StoredPhoto& photo) {
  Json line = view_line("photo", photo.view);
  line.update({{"name", photo.name}, {"date", photo.date}, {"stop", photo.stop}});
  return line;
}

Json frame_line(const StoredView& view) { return view_line("frame", view); }

Json codes_json(const std::vector<Code>& codes) {
  Json list = Json::array();
  for (const Code& code : codes)
    list.push_back(
        {{"text", code.text}, {"format", code.format}, {"corners", code.corners}, {"linear", code.is_linear}});
  return list;
}

std::vector<Code> codes_from(const nlohmann::json& list) {
  std::vector<Code> codes;
  for (const nlohmann::json& code : list)
    codes.push_back({code.at("text"), code.at("format"), code.at("corners"), code.at("linear")});
  return codes;
}

Json codes_line(const ScanFrame& frame) {
  return {{"kind", "codes"}, {"file", frame.view.file}, {"codes", codes_json(*frame.codes)}};
}

Json stop_line(const round_events::StopEnded& stop) {
  constexpr std::array kResults{"done", "skipped", "went_home", "interrupted"};
  return {{"kind", "stop"},
          {"stop", stop.stop},
          {"photo", stop.actions.photo},
          {"scan", stop.actions.scan},
          {"result", kResults.at(static_cast<std::size_t>(stop.result))},
          {"reason", name_of(stop.reason)},
          {"attempts", stop.attempts}};
}

}  // namespace tellonav
