#include "fuzz/parsers.h"

#include "camera/frame_source.h"
#include "camera/y4m.h"
#include "config/calibration_file.h"
#include "config/config_file.h"
#include "config/correspondence_file.h"
#include "config/feature_file.h"
#include "config/map_file.h"
#include "config/route_file.h"
#include "control/control_protocol.h"
#include "flight_log/recording.h"
#include "flight_log/replay.h"
#include "flight_log/ulog_reader.h"
#include "telemetry/datagram.h"
#include "world/octomap.h"

namespace tellonav::testing {
namespace {

template <typename Refusal, typename Parse>
bool accepts(Parse parse) {
  try {
    parse();
    return true;
  } catch (const Refusal&) {
    return false;
  }
}

bool feed_tello(std::string_view bytes) {
  const auto reply = parse_reply(bytes);
  const FlightStatus status{.drone = parse_state(bytes), .drone_error = reply ? reply->text : ShortText()};
  TelemetryFormatter formatter;
  if (!parse_control_answer(to_line(ControlAnswer{.telemetry = std::string(formatter.format(status, 0))})))
    throw std::logic_error("the datagram is not JSON");
  return reply || status.drone;
}

void feed_y4m(std::string_view bytes) {
  Y4mReader reader("f", [&](std::uint8_t* to, std::size_t size) {
    const std::size_t count = bytes.copy(reinterpret_cast<char*>(to), size);
    bytes.remove_prefix(count);
    return count;
  });
  for (GreyImage image; reader.next(image);) {
  }
}

void feed_csv(std::string_view bytes) {
  for (const LabelledProblem& problem : parse_correspondences(decode_text("f", bytes))) {
    const npnp::Solution s = npnp::solve(problem.correspondences);
    if (!s.camera_R_world.allFinite() || !s.camera_t_world.allFinite() || !std::isfinite(s.cost) ||
        !(s.lower_bound <= s.cost)) {
      throw std::logic_error("the solver's answer is not finite");
    }
  }
}

bool feed_socket(std::string_view bytes) {
  return parse_control_answer(bytes) || accepts<InputError>([&] {
           const ControlRequest request = parse_control_request(bytes);
           if (request.route_text) parse_route(decode_text(request.route_name, *request.route_text));
         });
}

bool feed_yaml(std::string_view bytes) {
  const auto file = [&] { return decode_text("f", bytes); };
  return accepts<InputError>([&] { parse_route(file()); }) || accepts<InputError>([&] { parse_map(file()); }) ||
         accepts<InputError>([&] { parse_calibration(file()); }) || accepts<InputError>([&] { parse_config(file()); });
}

}  // namespace

bool feed_parser(std::string_view name, std::string_view bytes) {
  if (name == "tello") return feed_tello(bytes);
  if (name == "y4m") return accepts<CameraError>([&] { feed_y4m(bytes); });
  if (name == "csv") return accepts<InputError>([&] { feed_csv(bytes); });
  if (name == "log") return accepts<LogError>([&] { replay(bytes); });
  if (name == "recording") return accepts<LogError>([&] { read_recording(bytes); });
  if (name == "socket") return feed_socket(bytes);
  if (name == "yaml") return feed_yaml(bytes);
  if (name == "numpy" || name == "calibration")
    return accepts<InputError>([&] { parse_calibration({"f.txt", std::string(bytes)}); });
  if (name == "octomap") return accepts<OctomapError>([&] { decode_octomap(bytes); });
  if (name == "features") return accepts<InputError>([&] { decode_features("f", bytes); });
  throw std::invalid_argument("there is no such parser");
}

}  // namespace tellonav::testing
