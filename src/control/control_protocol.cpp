#include "control/control_protocol.h"

#include <nlohmann/json.hpp>

namespace tellonav {
namespace {

using Json = nlohmann::ordered_json;

std::string dump(const Json& json) { return json.dump(-1, ' ', false, Json::error_handler_t::replace); }

/// Throws for anything much larger than a message, so that junk costs the control loop little.
Json parse(std::string_view line) {
  int values = 0;
  return Json::parse(line, [&](int /*depth*/, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (++values > 500) throw std::length_error("too many values");
    return true;
  });
}

}  // namespace

std::string to_line(const ControlRequest& request) {
  Json json{{"command", request.command}};
  if (request.route_text) json.update({{"route_name", request.route_name}, {"route_text", *request.route_text}});
  return dump(json);
}

std::string to_line(const ControlAnswer& answer) {
  return dump({{"ok", answer.ok},
               {"bad_input", answer.bad_input},
               {"message", answer.message},
               {"route", answer.route},
               {"waypoints", answer.waypoints},
               {"telemetry", answer.telemetry.empty() ? Json::object() : Json::parse(answer.telemetry)}});
}

std::optional<ControlRequest> parse_control_request(std::string_view line) {
  try {
    const Json json = parse(line);
    ControlRequest request{json.at("command").get<std::string>(), json.value("route_name", "route")};
    if (json.contains("route_text")) request.route_text = json.at("route_text").get<std::string>();
    return request;
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

std::optional<ControlAnswer> parse_control_answer(std::string_view line) {
  try {
    const Json json = parse(line);
    return ControlAnswer{
        json.at("ok").get<bool>(),           json.at("bad_input").get<bool>(), json.at("message").get<std::string>(),
        json.at("route").get<std::string>(), json.at("waypoints").get<int>(),  dump(json.at("telemetry"))};
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

}  // namespace tellonav
