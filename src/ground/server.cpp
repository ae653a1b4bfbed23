#include "ground/server.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <httplib.h>
#include <poll.h>

#include <cstring>
#include <mutex>
#include <thread>

#include "camera/file_descriptor.h"
#include "camera/frame_source.h"
#include "config/text_file.h"
#include "ground/station.h"
#include "ground/web_pages.h"

namespace tellonav::ground {
namespace {

constexpr int kHttpThreads = 24;  // A browser may hold six.
constexpr std::size_t kMaxJobBytes = 1U << 20U;
constexpr double kSubscriptionLifeS = 0.5;

FileDescriptor open_telemetry_socket(const Address& address) {
  FileDescriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  sockaddr_in at{.sin_family = AF_INET, .sin_port = htons(address.port)};
  ::inet_pton(AF_INET, address.host.c_str(), &at.sin_addr);
  const int buffer_bytes = 1 << 20;
  ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVBUF, &buffer_bytes, sizeof buffer_bytes);
  if (::bind(socket.get(), reinterpret_cast<const sockaddr*>(&at), sizeof at) != 0) {
    throw std::runtime_error(
        fmt::format("cannot listen on UDP {}:{}: {}. Stop what holds it, such as PlotJuggler, or change --listen.",
                    address.host, address.port, std::strerror(errno)));
  }
  return socket;
}

/// A full disk ends the recording, on a whole line, and nothing else.
class TelemetryFile {
 public:
  TelemetryFile(std::string path, const std::function<void(const std::string&)>& report)
      : path_(std::move(path)), report_(&report) {}

  void add(const std::string& line) {
    if (path_.empty()) return;
    if (!file_) {
      file_ = FileDescriptor(::open(path_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644));
      if (file_) (*report_)("Recording to " + path_ + ".");
    }
    const off_t size = file_ ? ::lseek(file_.get(), 0, SEEK_END) : 0;
    if (file_ && ::write(file_.get(), line.data(), line.size()) == std::ssize(line)) return;
    (*report_)(fmt::format("{}: cannot record: {}. The page continues without recording.", std::exchange(path_, {}),
                           std::strerror(errno)));
    if (file_ && ::ftruncate(file_.get(), size) != 0) (*report_)("Its last line may be cut short.");
  }

 private:
  std::string path_;
  const std::function<void(const std::string&)>* report_;
  FileDescriptor file_;
};

}  // namespace

Address parse_address(const std::string& flag, const std::string& text, const std::string& usual_host) {
  const std::size_t colon = text.find(':');
  const std::string host = colon == std::string::npos || colon == 0 ? usual_host : text.substr(0, colon);
  const Address address{host == "localhost" ? "127.0.0.1" : host};
  const auto port = parse_number(text.substr(colon + 1));
  in_addr ignored{};
  if (!port || *port < 1 || *port > 65535 || *port != std::floor(*port) ||
      ::inet_pton(AF_INET, address.host.c_str(), &ignored) != 1) {
    throw InputError(
        fmt::format("{}: {} is not an IPv4 address and a port. Write it like 127.0.0.1:8080.", flag, in_quotes(text)));
  }
  return {address.host, static_cast<int>(*port)};
}

void serve(const ServerOptions& options, const std::atomic<bool>& stop,
           const std::function<void(const std::string&)>& report) {
  const FileDescriptor socket = open_telemetry_socket(options.listen);
  std::mutex mutex;
  Station station;
  TelemetryFile recording(options.record, report);
  double subscribed_at_s = -1e9;
  const auto receive = [&](std::string_view datagram, bool is_subscribed) {
    const std::scoped_lock lock(mutex);
    const double now_s = monotonic_now_s();
    if (is_subscribed) subscribed_at_s = now_s;
    // The daemon may send the same by UDP too. `teach` sends only by UDP.
    if (!is_subscribed && now_s - subscribed_at_s < kSubscriptionLifeS) return;
    if (const auto line = station.receive(datagram, now_s)) recording.add(*line + "\n");
  };

  httplib::Server http;
  // Its default would let a second ground station share the port.
  http.set_socket_options([](int listener) {
    const int on = 1;
    ::setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  });
  http.new_task_queue = [] { return std::make_unique<httplib::ThreadPool>(kHttpThreads).release(); };
  http.set_tcp_nodelay(true).set_keep_alive_timeout(1).set_keep_alive_max_count(100).set_read_timeout(1);
  http.set_payload_max_length(options.jobs != nullptr ? kMaxJobBytes : 1024);
  http.set_default_headers(
      {{"X-Content-Type-Options", "nosniff"}, {"Cache-Control", "no-store"}, {"Referrer-Policy", "same-origin"}});
  add_watching_routes(http, options.jobs != nullptr, [&](const httplib::Request& request) {
    const auto number = [&](const char* name) {
      return std::strtoll(request.get_param_value(name).c_str(), nullptr, 10);
    };
    const std::scoped_lock lock(mutex);
    return station.snapshot(monotonic_now_s(), number("from"), number("revision"), number("picture"));
  });
  // A browser does not send what follows the #, so it is in no log and no Referer.
  const std::string fragment = options.jobs != nullptr ? "#" + add_job_routes(http, *options.jobs) : "";
  if (!http.bind_to_port(options.http.host, options.http.port)) {
    throw std::runtime_error(fmt::format("cannot serve on {}:{}. Stop what holds that port, or change --http.",
                                         options.http.host, options.http.port));
  }
  std::thread serving([&] { http.listen_after_bind(); });
  for (int i = 0; i < 500 && !http.is_running(); ++i) std::this_thread::sleep_for(std::chrono::milliseconds(2));
  report(fmt::format("Listening for telemetry on UDP {}:{}. Open http://{}:{}/{}", options.listen.host,
                     options.listen.port, options.http.host, options.http.port, fragment));
  if (options.jobs != nullptr) {
    report("Whoever has that whole address can fly the drone, and change its map and its routes.");
    options.jobs->listen([&](std::string_view line) { receive(line, true); });
  }

  std::array<char, 8192> datagram{};
  while (!stop) {
    pollfd request{socket.get(), POLLIN, 0};
    ::poll(&request, 1, 100);
    const ssize_t size = ::recv(socket.get(), datagram.data(), datagram.size(), 0);
    if (size >= 0) receive({datagram.data(), static_cast<std::size_t>(size)}, false);
  }
  if (options.jobs != nullptr) options.jobs->listen({});
  http.stop();
  serving.join();
}

}  // namespace tellonav::ground
