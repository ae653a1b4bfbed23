#include "sim/serve.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <condition_variable>
#include <cstring>
#include <deque>
#include <filesystem>
#include <mutex>
#include <thread>

#include "camera/file_descriptor.h"
#include "camera/frame_source.h"
#include "camera/y4m.h"

namespace tellonav::sim {
namespace {

void sleep_until(double time_s) {
  std::this_thread::sleep_for(std::chrono::duration<double>(time_s - monotonic_now_s()));
}

/// The drone's one UDP socket.
class DroneSocket {
 public:
  explicit DroneSocket(const Config& config)
      : socket_(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)), state_port_(config.tello.state_port) {
    require_drone_address(config);
    if (!config.tello.host.starts_with("127.")) {
      throw InputError(config.file, config.tello_line,
                       "the simulator serves only on this computer. Set tello.host to 127.0.0.1.");
    }
    sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(config.tello.command_port)};
    ::inet_pton(AF_INET, config.tello.host.c_str(), &address.sin_addr);
    if (::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
      throw InputError(
          config.file, config.tello_line,
          fmt::format("cannot open UDP port {}: {}. Stop the other simulator, or change tello.command_port.",
                      config.tello.command_port, std::strerror(errno)));
    }
  }

  void exchange(double now_s, Drone& drone) {
    std::array<char, 256> buffer{};
    sockaddr_in sender{};
    socklen_t size = sizeof sender;
    for (ssize_t got = 0; (got = ::recvfrom(socket_.get(), buffer.data(), buffer.size(), 0,
                                            reinterpret_cast<sockaddr*>(&sender), &size)) >= 0;) {
      const std::string command(buffer.data(), got);
      // As on a Tello, the first to say `command` gets every reply until the drone restarts.
      const bool from_loopback = ntohl(sender.sin_addr.s_addr) >> 24U == 127;
      if (command == "command" && !drone.in_sdk_mode() && from_loopback) client_ = sender;
      drone.send(now_s, command);
    }
    while (const auto reply = drone.receive_reply(now_s)) send(*reply, client_.sin_port);
    while (const auto state = drone.receive_state(now_s)) send(*state, htons(state_port_));
  }

 private:
  void send(const std::string& datagram, std::uint16_t network_port) const {
    sockaddr_in to = client_;
    to.sin_port = network_port;
    if (to.sin_family == AF_INET)
      ::sendto(socket_.get(), datagram.data(), datagram.size(), 0, reinterpret_cast<const sockaddr*>(&to), sizeof to);
  }

  FileDescriptor socket_;
  std::uint16_t state_port_;
  sockaddr_in client_{};
};

/// Renders exposures on its own thread, and writes each into the FIFO when it is camera.latency_s old.
class FrameFeed {
 public:
  FrameFeed(const Setup& setup, const Scenario& scenario) : settings_(setup.config.camera), camera_(setup, scenario) {
    thread_ = std::thread([this] { run(); });
  }
  FrameFeed(const FrameFeed&) = delete;
  FrameFeed& operator=(const FrameFeed&) = delete;
  ~FrameFeed() {
    stopping_ = true;
    thread_.join();
  }

  /// `exposed_at_s` is on the monotonic clock.
  void add(const Exposure& exposure, double exposed_at_s) {
    const std::lock_guard lock(mutex_);
    waiting_.emplace_back(exposure, exposed_at_s + settings_.latency_s);
    added_.notify_one();
  }

 private:
  bool write(std::string_view bytes) {
    while (!bytes.empty() && !stopping_) {
      pollfd request{fifo_.get(), POLLOUT, 0};
      ::poll(&request, 1, 100);
      const ssize_t written = ::write(fifo_.get(), bytes.data(), bytes.size());
      if (written < 0 && errno != EAGAIN && errno != EINTR) return false;
      bytes.remove_prefix(std::max<ssize_t>(written, 0));
    }
    return true;
  }

  void run() {
    while (!stopping_) {
      std::unique_lock lock(mutex_);
      if (!added_.wait_for(lock, std::chrono::milliseconds(100), [this] { return !waiting_.empty(); })) continue;
      while (waiting_.size() > 1 && waiting_[0].second < monotonic_now_s()) waiting_.pop_front();
      const auto [exposure, due_s] = waiting_.front();
      waiting_.pop_front();
      lock.unlock();

      std::string bytes;
      if (!fifo_) {
        fifo_ = FileDescriptor(::open(settings_.path.c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC));
        if (!fifo_) continue;  // No one is reading yet.
        ::fcntl(fifo_.get(), F_SETPIPE_SZ, 1 << 20);
        bytes = y4m_header(settings_.size.width, settings_.size.height, settings_.frame_rate);
      }
      bytes += y4m_frame(camera_.develop(exposure).view());
      sleep_until(due_s);
      if (!write(bytes)) fifo_ = FileDescriptor();
    }
  }

  CameraSettings settings_;
  Camera camera_;
  FileDescriptor fifo_;
  std::atomic<bool> stopping_ = false;
  std::mutex mutex_;
  std::condition_variable added_;
  std::deque<std::pair<Exposure, double>> waiting_;
  std::thread thread_;
};

void make_fifo(const Config& config) {
  const auto fail = [&](const std::string& message) { throw InputError(config.file, config.camera_line, message); };
  if (config.camera.source != CameraSource::y4m)
    fail("the simulator serves frames through a FIFO. Set camera.source to y4m, and camera.path.");
  const std::filesystem::path path = config.camera.path;
  std::error_code error;
  if (std::filesystem::is_fifo(path, error)) return;
  if (std::filesystem::exists(path, error))
    fail(config.camera.path + " is not a FIFO, and is left as it is. Set camera.path to a new name.");
  std::filesystem::create_directories(path.parent_path(), error);
  if (::mkfifo(path.c_str(), 0600) != 0)
    fail(fmt::format("cannot make {}: {}. Change camera.path.", config.camera.path, std::strerror(errno)));
}

}  // namespace

std::vector<TruthSample> serve(const Setup& setup, const Scenario& scenario, const std::atomic<bool>& stop,
                               const std::function<void(const std::string&)>& report) {
  constexpr std::array kPhases{"on the ground", "starting its motors", "taking off", "in the air", "landing",
                               "falling"};
  DroneSocket socket(setup.config);
  make_fifo(setup.config);
  Drone drone = make_drone(setup, scenario);
  Shutter shutter(setup, scenario);
  FrameFeed feed(setup, scenario);
  report(fmt::format("A simulated Tello is at {}:{}, and its frames go to {}.", setup.config.tello.host,
                     setup.config.tello.command_port, setup.config.camera.path));

  std::vector<TruthSample> truth;
  const Airframe& airframe = drone.airframe();
  const double start_s = monotonic_now_s();
  for (std::int64_t step = 0; !stop; ++step) {
    const double now_s = static_cast<double>(step) * kStepS;
    sleep_until(start_s + now_s);
    const Airframe::Phase before = airframe.phase();
    socket.exchange(now_s, drone);
    drone.step(now_s);
    if (const auto exposure = shutter.step(now_s, airframe)) feed.add(*exposure, start_s + now_s);
    const Eigen::Vector3d& p = airframe.position();
    const bool changed = airframe.phase() != before;
    if (changed)
      report(fmt::format("{:6.1f} s  {} at ({:.2f}, {:.2f}, {:.2f})", now_s,
                         kPhases.at(static_cast<std::size_t>(airframe.phase())), p.x(), p.y(), p.z()));
    if (step == 0 || changed || (step % 10 == 0 && airframe.phase() != Airframe::Phase::parked)) {
      truth.push_back({now_s, p, airframe.rpy_rad().z(), airframe.phase()});
    }
  }
  return truth;
}

}  // namespace tellonav::sim
