#include "control/control_protocol.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/text_file.h"
#include "geometry/angles.h"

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

std::optional<double> read_number(const Json& json, const char* key, double least, double most) {
  if (!json.contains(key) || json[key].is_null()) return std::nullopt;
  if (json[key].is_number() && json[key] >= least && json[key] <= most) return json[key].get<double>();
  throw InputError(fmt::format("{} must be a number from {:g} to {:g}.", key, least, most));
}

Order read_order(const Json& json, bool is_velocity) {
  const char* key = is_velocity ? "velocity" : "position";
  const Json value = json.value(key, Json());
  const auto is_usable = [](const Json& v) { return v.is_number() && std::abs(v.get<double>()) < 1e7; };
  if (!value.is_array() || value.size() != 3 || !std::all_of(value.begin(), value.end(), is_usable))
    throw InputError(fmt::format("{} must be a list of three numbers.", key));
  const Json frame = json.value("frame", Json("map"));
  if (frame != "map" && frame != "body") throw InputError("frame must be map or body.");
  Order order{is_velocity ? Order::Kind::velocity : Order::Kind::go_to,
              frame == "body",
              {value[0].get<double>(), value[1].get<double>(), value[2].get<double>()},
              read_number(json, is_velocity ? "yaw_rate_deg_s" : "yaw_deg", -360, 360),
              read_number(json, "speed", 0.02, kMostSpeedM_S)};
  if (order.yaw_rad) order.yaw_rad = radians(*order.yaw_rad);
  if (is_velocity && order.value.norm() > kMostSpeedM_S)
    throw InputError(fmt::format("velocity is in metres a second, and at most {:g}.", kMostSpeedM_S));
  return order;
}

}  // namespace

std::string to_line(const ControlRequest& request) {
  Json json{{"command", request.command}};
  if (request.route_text) json.update({{"route_name", request.route_name}, {"route_text", *request.route_text}});
  if (const auto& order = request.order) {
    const bool is_velocity = order->kind == Order::Kind::velocity;
    json[is_velocity ? "velocity" : "position"] = {order->value.x(), order->value.y(), order->value.z()};
    json["frame"] = order->in_body_frame ? "body" : "map";
    if (order->yaw_rad) json[is_velocity ? "yaw_rate_deg_s" : "yaw_deg"] = degrees(*order->yaw_rad);
    if (order->speed_m_s) json["speed"] = *order->speed_m_s;
  }
  if (request.keep_open) json["keep_open"] = true;
  return dump(json);
}

std::string to_line(const ControlAnswer& answer) {
  Json json{{"ok", answer.ok},
            {"bad_input", answer.bad_input},
            {"message", answer.message},
            {"route", answer.route},
            {"waypoints", answer.waypoints}};
  if (!answer.reason.empty()) json["reason"] = answer.reason;
  if (!answer.warning.empty()) json["warning"] = answer.warning;
  std::string line = dump(json);
  return line.insert(line.size() - 1, R"(,"telemetry":)" + (answer.telemetry.empty() ? "{}" : answer.telemetry));
}

ControlRequest parse_control_request(std::string_view line) {
  try {
    const Json json = parse(line);
    ControlRequest request{json.at("command").get<std::string>(), json.value("route_name", "route")};
    if (json.contains("route_text")) request.route_text = json.at("route_text").get<std::string>();
    if (request.command == "goto" || request.command == "velocity")
      request.order = read_order(json, request.command == "velocity");
    request.keep_open = json.value("keep_open", false);
    return request;
  } catch (const InputError&) {
    throw;
  } catch (const std::exception&) {
    throw InputError(R"(the request is not understood. Send one line of JSON, such as {"command":"status"}.)");
  }
}

std::optional<ControlAnswer> parse_control_answer(std::string_view line) {
  try {
    const Json json = parse(line);
    return ControlAnswer{json.at("ok").get<bool>(),
                         json.at("bad_input").get<bool>(),
                         json.at("message").get<std::string>(),
                         json.at("route").get<std::string>(),
                         json.at("waypoints").get<int>(),
                         dump(json.at("telemetry")),
                         json.value("reason", ""),
                         json.value("warning", "")};
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

}  // namespace tellonav
