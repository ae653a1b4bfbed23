#pragma once

#include <functional>
#include <memory>
#include <string>

namespace asio {
class io_context;
}

namespace tellonav {

/// The Unix socket: one request line and one answer line for each connection. Only the daemon's user and group can
/// open it. Use it on the loop's thread.
class ControlServer {
 public:
  using Handler = std::function<std::string(std::string_view request)>;

  /// Throws std::runtime_error if the path is in use, or cannot be made.
  ControlServer(asio::io_context& loop, const std::string& path, Handler handler);
  ~ControlServer();

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace tellonav
