// The messages of the control socket: one line of JSON each way.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "flight/order.h"

namespace tellonav {

inline constexpr std::size_t kMostControlRequestBytes = 1U << 20U;

struct ControlRequest {
  std::string command;  ///< One of those in docs/commands.md.
  /// With start, a route to fly. The client reads the file, because the daemon cannot see users' home folders.
  std::string route_name;
  std::optional<std::string> route_text;
  std::optional<Order> order;  ///< Of goto and velocity.
  bool keep_open = false;
};

struct ControlAnswer {
  bool ok = false;
  bool bad_input = false;  ///< The request or a file was at fault, not the drone's state.
  std::string message;
  std::string route;  ///< The name of the route that is loaded.
  int waypoints = 0;
  std::string telemetry;  ///< The latest datagram.
  std::string reason;     ///< The key of a refusal.
  std::string warning;
};

std::string to_line(const ControlRequest& request);
std::string to_line(const ControlAnswer& answer);

/// Throws InputError.
ControlRequest parse_control_request(std::string_view line);
/// Nothing if the line is not such a message.
std::optional<ControlAnswer> parse_control_answer(std::string_view line);

}  // namespace tellonav
