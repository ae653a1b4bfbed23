#include "control/control_server.h"

#include <sys/stat.h>

#include <asio/io_context.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/read_until.hpp>
#include <asio/steady_timer.hpp>
#include <asio/write.hpp>
#include <deque>
#include <filesystem>

#include "control/control_protocol.h"

namespace tellonav {
namespace {

using Protocol = asio::local::stream_protocol;

constexpr std::size_t kMostConnections = 16;

}  // namespace

class ControlServer::Listener {
 public:
  Listener(asio::io_context& loop, std::string path, Handler handler)
      : path_(std::move(path)), handler_(std::move(handler)), acceptor_(loop, Protocol()), pause_(loop) {
    remove_stale_socket(loop);
    std::error_code error;
    std::filesystem::create_directories(std::filesystem::path(path_).parent_path(), error);
    // Linux gives the new file the socket's own mode, so it is never open to others.
    ::fchmod(acceptor_.native_handle(), 0660);
    acceptor_.bind(path_, error);
    if (error)
      throw std::runtime_error("cannot make the socket " + path_ + ": " + error.message() +
                               ". Set control_socket to a place that this user can write.");
    ::chmod(path_.c_str(), 0660);
    acceptor_.listen();
    accept();
  }
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener() { ::unlink(path_.c_str()); }

 private:
  struct Connection {
    Protocol::socket socket;
    std::string text;
  };

  void remove_stale_socket(asio::io_context& loop) const {
    std::error_code error;
    if (!std::filesystem::exists(path_, error)) return;
    if (!std::filesystem::is_socket(path_, error))
      throw std::runtime_error(path_ + " is not a socket, and is left as it is. Change control_socket.");
    Protocol::socket(loop).connect(path_, error);
    if (!error) throw std::runtime_error("another tellonavd is listening at " + path_ + ". Stop it first.");
    ::unlink(path_.c_str());
  }

  void accept() {
    acceptor_.async_accept([this](asio::error_code error, Protocol::socket socket) {
      if (error == asio::error::operation_aborted) return;
      if (!error) {
        serve(std::make_shared<Connection>(Connection{std::move(socket), {}}));
        return accept();
      }
      pause_.expires_after(std::chrono::milliseconds(100));
      pause_.async_wait([this](asio::error_code aborted) {
        if (!aborted) accept();
      });
    });
  }

  void serve(const std::shared_ptr<Connection>& connection) {
    // The oldest connection gives way, so that idle clients can never lock out a `land`.
    std::erase_if(connections_, [](const std::weak_ptr<Connection>& c) { return c.expired(); });
    if (connections_.size() >= kMostConnections) {
      connections_.front().lock()->socket.close();
      connections_.pop_front();
    }
    connections_.push_back(connection);
    asio::async_read_until(connection->socket, asio::dynamic_buffer(connection->text, kMostControlRequestBytes), '\n',
                           [this, connection](asio::error_code error, std::size_t size) {
                             if (error) return;
                             connection->text = handler_(std::string_view(connection->text).substr(0, size)) + "\n";
                             asio::async_write(connection->socket, asio::buffer(connection->text),
                                               [connection](asio::error_code, std::size_t) {});
                           });
  }

  std::string path_;
  Handler handler_;
  Protocol::acceptor acceptor_;
  asio::steady_timer pause_;
  std::deque<std::weak_ptr<Connection>> connections_;
};

ControlServer::ControlServer(asio::io_context& loop, const std::string& path, Handler handler)
    : listener_(std::make_unique<Listener>(loop, path, std::move(handler))) {}

ControlServer::~ControlServer() = default;

}  // namespace tellonav
