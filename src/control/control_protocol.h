// The messages of the control socket: one line of JSON each way.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace tellonav {

inline constexpr std::size_t kMostControlRequestBytes = 1U << 20U;

struct ControlRequest {
  std::string command;  ///< status, start, hold, resume, land, stop-motors or reload.
  /// With start, a route to fly. The client reads the file, because the daemon cannot see users' home folders.
  std::string route_name;
  std::optional<std::string> route_text;
};

struct ControlAnswer {
  bool ok = false;
  bool bad_input = false;  ///< The request or a file was at fault, not the drone's state.
  std::string message;
  std::string route;  ///< The name of the route that is loaded.
  int waypoints = 0;
  std::string telemetry;  ///< The latest datagram.
};

std::string to_line(const ControlRequest& request);
std::string to_line(const ControlAnswer& answer);

/// Nothing if the line is not such a message.
std::optional<ControlRequest> parse_control_request(std::string_view line);
std::optional<ControlAnswer> parse_control_answer(std::string_view line);

}  // namespace tellonav
