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
#include "ground/assets.h"
#include "ground/station.h"

namespace tellonav::ground {
namespace {

constexpr const char* kPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors "
    "'none'";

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

/// Guards against DNS rebinding: another site can point its own name at this computer, but not an address or localhost.
bool is_direct(const httplib::Request& request) {
  const std::string host = request.get_header_value("Host");
  const std::string name = host.substr(0, host.find(':'));
  in_addr ignored{};
  return name.empty() || name == "localhost" || name.ends_with(".local") ||
         ::inet_pton(AF_INET, name.c_str(), &ignored) == 1;
}

/// A full disk ends the recording, on a whole line, and nothing else.
class Recorder {
 public:
  Recorder(std::string path, const std::function<void(const std::string&)>& report)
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
  const std::string instance = fmt::format("{:.6f}", monotonic_now_s());

  httplib::Server http;
  // Its default would let a second ground station share the port.
  http.set_socket_options([](int listener) {
    const int on = 1;
    ::setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  });
  http.set_tcp_nodelay(true).set_keep_alive_timeout(1).set_read_timeout(1).set_payload_max_length(1024);
  http.set_default_headers(
      {{"Content-Security-Policy", kPolicy}, {"X-Content-Type-Options", "nosniff"}, {"Cache-Control", "no-store"}});
  const auto route = [&](const char* path, const char* type,
                         const std::function<std::string(const httplib::Request&)>& make) {
    http.Get(path, [=](const httplib::Request& request, httplib::Response& response) {
      response.status = is_direct(request) ? 200 : 403;
      response.set_header("X-Station", instance);
      // Through a provider the library does not compress, which would only cost time here.
      const auto body =
          std::make_shared<std::string>(is_direct(request) ? make(request) : "Open this page by its address.");
      response.set_content_provider(body->size(), type,
                                    [body](std::size_t offset, std::size_t size, httplib::DataSink& sink) {
                                      return sink.write(body->data() + offset, size);
                                    });
    });
  };
  route("/", "text/html; charset=utf-8", [](const auto&) { return std::string(asset("ground.html")); });
  route("/style.css", "text/css", [](const auto&) { return std::string(asset("style.css")); });
  route("/page.js", "text/javascript; charset=utf-8", [](const auto&) { return page_script("ground.js"); });
  route("/data", "application/json", [&](const httplib::Request& request) {
    const auto number = [&](const char* name) {
      return std::strtoll(request.get_param_value(name).c_str(), nullptr, 10);
    };
    const std::scoped_lock lock(mutex);
    return station.snapshot(monotonic_now_s(), number("from"), number("revision"), number("picture"));
  });
  if (!http.bind_to_port(options.http.host, options.http.port)) {
    throw std::runtime_error(fmt::format("cannot serve on {}:{}. Stop what holds that port, or change --http.",
                                         options.http.host, options.http.port));
  }
  std::thread serving([&] { http.listen_after_bind(); });
  for (int i = 0; i < 500 && !http.is_running(); ++i) std::this_thread::sleep_for(std::chrono::milliseconds(2));
  report(fmt::format("Listening for telemetry on UDP {}:{}. Open http://{}:{}/", options.listen.host,
                     options.listen.port, options.http.host, options.http.port));

  Recorder recorder(options.record, report);
  std::array<char, 8192> datagram{};
  while (!stop) {
    pollfd request{socket.get(), POLLIN, 0};
    ::poll(&request, 1, 100);
    const ssize_t size = ::recv(socket.get(), datagram.data(), datagram.size(), 0);
    if (size < 0) continue;
    std::unique_lock lock(mutex);
    const auto line = station.receive({datagram.data(), static_cast<std::size_t>(size)}, monotonic_now_s());
    lock.unlock();
    if (line) recorder.add(*line + "\n");
  }
  http.stop();
  serving.join();
}

}  // namespace tellonav::ground
