#include "control/control_server.h"

#include <sys/stat.h>

#include <algorithm>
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

constexpr std::size_t kMaxConnections = 16;
// Each connection rests this long after a request, times their number and the request's kilobytes. So all together get
// some 250 requests a second, and a new one need not queue behind a flood.
constexpr std::chrono::milliseconds kRest(4);

}  // namespace

class ControlServer::Listener {
 public:
  Listener(asio::io_context& loop, std::string path, Handler& handler)
      : path_(std::move(path)), handler_(&handler), acceptor_(loop, Protocol()), pause_(loop) {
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
    acceptor_.listen(kMaxConnections);
    accept();
  }
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener() { ::unlink(path_.c_str()); }

  bool has_subscribers() const {
    return std::any_of(connections_.begin(), connections_.end(), [](const Link& c) { return c->subscribed; });
  }

  void answer(Client client, Response response) {
    const auto found =
        std::find_if(connections_.begin(), connections_.end(), [&](const Link& c) { return c->client == client; });
    if (found == connections_.end()) return;
    Connection& connection = **found;
    if (response.takes_over) {
      std::error_code error;
      const int descriptor = connection.socket.release(error);
      if (!error) response.takes_over(descriptor, std::move(response.line));
      return close(Link(*found));
    }
    connection.subscribed = connection.subscribed || response.subscribes;
    connection.keeps_open = connection.keeps_open || connection.subscribed || response.keep_open;
    connection.answer = std::move(response.line);
    if (connection.sending.empty()) send_answer(*found);
  }

  void publish(std::string_view line) {
    for (const Link& connection : connections_) {
      if (connection->subscribed && connection->sending.empty()) send(connection, line);
    }
  }

 private:
  struct Connection {
    Client client;
    Protocol::socket socket;
    asio::steady_timer rest;
    std::string received;
    std::string sending;
    std::string answer;  // Until `sending` is free.
    bool keeps_open = false;
    bool subscribed = false;
  };
  using Link = std::shared_ptr<Connection>;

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
      if (!error) admit(std::move(socket));
      pause_.expires_after(error ? 25 * kRest : kRest);
      pause_.async_wait([this](asio::error_code aborted) {
        if (!aborted) accept();
      });
    });
  }

  // The oldest connection gives way, so that idle clients can never lock out a `land`. Those that are spared fill only
  // half of the places, so a new one has time to speak.
  void admit(Protocol::socket socket) {
    std::size_t spared = 0;
    const auto gives_way = [&](const Link& c) {
      return c->client != handler_->pilot() && (!c->subscribed || ++spared > kMaxConnections / 2);
    };
    if (connections_.size() >= kMaxConnections)
      close(Link(*std::find_if(connections_.begin(), connections_.end(), gives_way)));
    asio::steady_timer rest(socket.get_executor());
    connections_.push_back(std::make_shared<Connection>(Connection{++clients_, std::move(socket), std::move(rest)}));
    receive(connections_.back());
  }

  void close(const Link& connection) {
    if (std::erase(connections_, connection) == 0) return;
    std::error_code error;
    connection->socket.close(error);
    handler_->on_gone(connection->client);
  }

  void receive(const Link& connection) {
    asio::async_read_until(connection->socket, asio::dynamic_buffer(connection->received, kMaxControlRequestBytes),
                           '\n', [this, connection](asio::error_code error, std::size_t size) {
                             // A subscriber may close its own side, and go on reading.
                             if (error == asio::error::eof && connection->subscribed)
                               return handler_->on_gone(connection->client);
                             if (error == asio::error::not_found) return refuse_oversized(connection);
                             if (error || !connection->socket.is_open()) return close(connection);
                             auto response = handler_->respond(connection->client,
                                                               std::string_view(connection->received).substr(0, size));
                             connection->received.erase(0, size);
                             connection->rest.expires_after(kRest * (connections_.size() + size / 1024));
                             if (response) answer(connection->client, std::move(*response));
                           });
  }

  /// The rest of its line is read and dropped. To close with bytes unread would reset the connection, and lose the
  /// answer.
  void refuse_oversized(const Link& connection) {
    connection->subscribed = false;
    std::error_code ignored;
    connection->socket.non_blocking(true, ignored);
    const ControlAnswer refusal{
        .bad_input = true, .message = "the request is over 1 MB. Name a large route in the configuration instead."};
    connection->socket.write_some(asio::buffer(to_line(refusal) + "\n"), ignored);
    connection->socket.shutdown(Protocol::socket::shutdown_send, ignored);
    handler_->on_gone(connection->client);
    drop_input(connection);
  }

  void drop_input(const Link& connection) {
    connection->socket.async_read_some(
        asio::buffer(connection->received), [this, connection](asio::error_code error, std::size_t /*size*/) {
          if (error) return close(connection);
          connection->rest.expires_after(kRest * connections_.size());
          connection->rest.async_wait([this, connection](asio::error_code /*error*/) { drop_input(connection); });
        });
  }

  void send_answer(const Link& connection) { send(connection, std::exchange(connection->answer, {}), true); }

  /// The next request is read only once the last answer has gone.
  void send(const Link& connection, std::string_view line, bool is_answer = false) {
    connection->sending.assign(line) += '\n';
    asio::async_write(
        connection->socket, asio::buffer(connection->sending),
        [this, connection, is_answer](asio::error_code error, std::size_t /*size*/) {
          connection->sending.clear();
          if (error || !connection->keeps_open) return close(connection);
          if (!connection->answer.empty()) send_answer(connection);
          if (is_answer)
            connection->rest.async_wait([this, connection](asio::error_code /*error*/) { receive(connection); });
        });
  }

  std::string path_;
  Handler* handler_;
  Protocol::acceptor acceptor_;
  asio::steady_timer pause_;
  std::deque<Link> connections_;
  Client clients_ = 0;
};

ControlServer::ControlServer(asio::io_context& loop, const std::string& path, Handler& handler)
    : listener_(std::make_unique<Listener>(loop, path, handler)) {}

ControlServer::~ControlServer() = default;

void ControlServer::answer(Client client, Response response) { listener_->answer(client, std::move(response)); }

bool ControlServer::has_subscribers() const { return listener_->has_subscribers(); }

void ControlServer::publish(std::string_view line) { listener_->publish(line); }

}  // namespace tellonav
