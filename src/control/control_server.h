#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace asio {
class io_context;
}

namespace tellonav {

/// The Unix socket: a line in and a line out. Only the daemon's user and group can open it. However fast clients write,
/// it takes only so much of the loop's time, and it waits for none of them. Use it on the loop's thread.
class ControlServer {
 public:
  using Client = std::uint64_t;  ///< Never zero.

  struct Response {
    std::string line;
    bool keep_open = false;
    bool subscribes = false;
    /// If set, the connection leaves the server: this gets its file descriptor, and the line that is still to be sent.
    std::function<void(int, std::string)> takes_over;
  };

  class Handler {
   public:
    virtual ~Handler() = default;
    /// If it returns nothing, the answer is given later through answer(). That client's next request waits until then.
    virtual std::optional<Response> respond(Client client, std::string_view request) = 0;
    /// It will send nothing more.
    virtual void on_gone(Client client) = 0;
    /// The one that must never be closed to make room for others, or zero.
    virtual Client pilot() const = 0;
  };

  /// The handler must outlive it. Throws std::runtime_error if the path is in use, or cannot be made.
  ControlServer(asio::io_context& loop, const std::string& path, Handler& handler);
  ~ControlServer();

  /// It does nothing if the client is gone.
  void answer(Client client, Response response);
  bool has_subscribers() const;
  /// A subscriber that has not taken the last line misses this one.
  void publish(std::string_view line);

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace tellonav
