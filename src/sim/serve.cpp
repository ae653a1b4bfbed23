#include "sim/serve.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <sys/socket.h>

#include <cstring>

#include "camera/frame_source.h"
#include "sim/frame_feed.h"
#include "sim/hand.h"

namespace tellonav::sim {
namespace {

/// The drone's one UDP socket.
class DroneSocket {
 public:
  explicit DroneSocket(const Config& config)
      : socket_(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)),
        state_port_(config.tello.state_port),
        video_port_(config.camera.video_port) {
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
      // As on a Tello, the first client that sends `command` gets every reply until the drone restarts.
      const bool from_loopback = ntohl(sender.sin_addr.s_addr) >> 24U == 127;
      if (command == "command" && !drone.in_sdk_mode() && from_loopback) client_ = sender;
      drone.send(now_s, command);
    }
    if (const auto& ports = drone.ports()) std::tie(state_port_, video_port_) = std::pair((*ports)[0], (*ports)[1]);
    while (const auto reply = drone.receive_reply(now_s)) send(*reply, client_.sin_port);
    while (const auto state = drone.receive_state(now_s)) send(*state, htons(state_port_));
  }

  void send_video(const std::string& datagram) const { send(datagram, htons(video_port_)); }

 private:
  void send(const std::string& datagram, std::uint16_t network_port) const {
    sockaddr_in to = client_;
    to.sin_port = network_port;
    if (to.sin_family == AF_INET)
      ::sendto(socket_.get(), datagram.data(), datagram.size(), 0, reinterpret_cast<const sockaddr*>(&to), sizeof to);
  }

  FileDescriptor socket_;
  std::uint16_t state_port_;
  std::uint16_t video_port_;
  sockaddr_in client_{};
};

}  // namespace

std::vector<TruthSample> serve(const Setup& setup, const Scenario& scenario, const TruthListener& goes_on,
                               const std::function<void(const std::string&)>& report) {
  constexpr std::array kPhases{"on the ground", "starting its motors", "taking off", "in the air", "landing",
                               "falling"};
  for (const Fault& fault : scenario.faults) {
    if (is_daemon_fault(fault.kind))
      throw InputError("--fault: with --serve the daemon is real. Send it the signal yourself.");
  }
  if (!can_render(setup)) {
    throw InputError(setup.config.file, setup.config.map.line,
                     "a room cannot be drawn from its features. Serve a map with markers, or one made by `sim --scan` "
                     "with simulated_room set.");
  }
  DroneSocket socket(setup.config);

  Drone drone = make_drone(setup, scenario);
  Shutter shutter(setup, scenario);
  FrameFeed feed(setup, scenario);
  const bool own_camera = setup.config.camera.source == CameraSource::tello;
  report(
      fmt::format("A simulated Tello is at {}:{}, and its frames go to {}.", setup.config.tello.host,
                  setup.config.tello.command_port,
                  own_camera ? fmt::format("UDP port {}", setup.config.camera.video_port) : setup.config.camera.path));

  std::vector<TruthSample> truth;
  const Airframe& airframe = drone.airframe();
  std::optional<Hand> hand;
  if (scenario.tour_s) hand.emplace(setup, airframe.world_T_body(), scenario);
  double carried_s = 0.0;
  const double start_s = monotonic_now_s();
  for (std::int64_t step = 0;; ++step) {
    const double now_s = static_cast<double>(step) * kStepS;
    if (step % 10 == 0 && !goes_on(now_s, airframe.world_T_body())) break;
    sleep_until(start_s + now_s);
    const Airframe::Phase before = airframe.phase();
    socket.exchange(now_s, drone);
    if (hand && (feed.was_read() || drone.sends_video())) {
      if (carried_s == 0.0)
        report(fmt::format("{:6.1f} s  the frames are being read, so a hand now carries the drone for {:.0f} s", now_s,
                           hand->duration_s()));
      drone.carry(hand->world_T_body(carried_s += kStepS));
      if (carried_s > hand->duration_s()) hand.reset();
    }
    drone.step(now_s);
    const auto exposure = shutter.step(now_s, airframe);
    if (exposure && (!own_camera || drone.sends_video())) feed.add(*exposure, start_s + now_s);
    for (const std::string& datagram : feed.take_video()) socket.send_video(datagram);
    const Eigen::Vector3d& p = airframe.position();
    const bool changed = airframe.phase() != before;
    if (changed)
      report(fmt::format("{:6.1f} s  {} at ({:.2f}, {:.2f}, {:.2f})", now_s,
                         kPhases.at(static_cast<std::size_t>(airframe.phase())), p.x(), p.y(), p.z()));
    if (drone.has_collided() && changed && airframe.phase() == Airframe::Phase::falling) report("It has collided.");
    if (step == 0 || changed || (step % 10 == 0 && airframe.phase() != Airframe::Phase::parked)) {
      truth.push_back({now_s, p, airframe.rpy_rad().z(), airframe.phase(), drone.told_to_land(), drone.has_collided()});
    }
  }
  return truth;
}

}  // namespace tellonav::sim
