#pragma once

#include <atomic>
#include <functional>
#include <string>

#include "ground/jobs.h"

namespace tellonav::ground {

struct Address {
  std::string host;  ///< IPv4.
  int port = 0;
};

/// From HOST:PORT, or a port alone. Throws InputError, naming `flag`.
Address parse_address(const std::string& flag, const std::string& text, const std::string& usual_host);

struct ServerOptions {
  Address listen;
  Address http;
  std::string record;    ///< Empty for none. The file is made when the first datagram comes.
  Jobs* jobs = nullptr;  ///< With none, the page only watches.
};

/// Receives telemetry and serves the page until `stop` is set. It never sends on the telemetry socket.
/// Throws std::runtime_error if a port is taken.
void serve(const ServerOptions& options, const std::atomic<bool>& stop,
           const std::function<void(const std::string&)>& report);

}  // namespace tellonav::ground
