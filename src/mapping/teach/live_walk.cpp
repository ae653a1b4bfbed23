#include "mapping/teach/live_walk.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include <cstring>
#include <mutex>
#include <random>
#include <thread>

#include "config/standalone_camera.h"
#include "mapping/teach/taught_room.h"
#include "mapping/teach/walk_recorder.h"
#include "telemetry/datagram.h"
#include "telemetry/ground_link.h"
#include "tello/connection.h"

namespace tellonav {
namespace {

constexpr double kLongestWithoutFramesS = 30.0;  // A guess. After this long the camera is taken to have failed.
constexpr double kLongestWalkS = 900.0;          // A guess. It ends a walk whose ssh connection was lost.

/// The connections to the Tello and to the ground station. Each has a thread of its own, so a slow frame delays neither
/// the timestamp of a state packet nor the telemetry.
class WalkConnections {
 public:
  WalkConnections(const Config& config, double started_at_s) : started_at_s_(started_at_s) {
    if (const auto& to = config.telemetry) ground_.emplace(to->host, to->port, to->wants_pictures);
    if (!config.tello.host.empty()) {
      tello_.emplace(config.tello, config.camera.source == CameraSource::tello, [this](const DroneState& state) {
        const std::scoped_lock lock(mutex_);
        state_at_s_ = now_s();
        states_.push_back({state_at_s_, state});
        status_.drone = state;
      });
    }
    thread_ = std::thread([this] { run(); });
  }
  WalkConnections(const WalkConnections&) = delete;
  WalkConnections& operator=(const WalkConnections&) = delete;
  ~WalkConnections() {
    stopping_ = true;
    thread_.join();
  }

  std::vector<records::StateIn> take_states() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(states_, {});
  }

  void show(const Frame& frame, const Fix& fix) {
    if (tello_) tello_->on_video_frame();
    if (ground_) ground_->offer(frame.image, now_s());
    const std::scoped_lock lock(mutex_);
    status_.fix = fix;
    const double before_s = std::exchange(frame_at_s_, now_s());
    period_s_ += 0.1 * (std::min(frame_at_s_ - before_s, 1.0) - period_s_);
  }

  void say(std::string message) {
    const std::scoped_lock lock(mutex_);
    message_ = std::move(message);
  }

 private:
  double now_s() const { return monotonic_now_s() - started_at_s_; }

  void run() {
    for (std::int64_t tick = 0; !stopping_; ++tick) {
      std::this_thread::sleep_for(std::chrono::duration<double>(kTickS));
      const std::scoped_lock lock(mutex_);
      status_.time_s = now_s();
      status_.link_age_s = status_.time_s - state_at_s_;
      status_.frame_rate = 1.0 / period_s_;
      if (status_.time_s - frame_at_s_ > 1.0) status_.fix.reset();
      if (ground_) ground_->send(formatter_.format_teaching(status_, tick, message_));
    }
  }

  double started_at_s_;
  std::optional<GroundLink> ground_;
  TelemetryFormatter formatter_{1 + std::random_device()() % 999999999};
  std::atomic<bool> stopping_ = false;
  std::mutex mutex_;
  std::vector<records::StateIn> states_;
  FlightStatus status_;
  std::string message_;
  double state_at_s_ = -1e3;
  double frame_at_s_ = 0.0;
  double period_s_ = 0.05;
  std::optional<TelloConnection> tello_;  // After the members that its callback uses, so that it stops first.
  std::thread thread_;
};

}  // namespace

std::string this_login() {
  std::array<char, 256> host{};
  ::gethostname(host.data(), host.size() - 1);
  const char* sudoer = std::getenv("SUDO_USER");
  const passwd* user = ::getpwuid(::getuid());
  return fmt::format("{}@{}.local", sudoer != nullptr ? sudoer : (user != nullptr ? user->pw_name : "pi"), host.data());
}

WalkEnding record_live_walk(const TextFile& configuration, const LiveWalk& walk, const std::atomic<bool>& interrupted) {
  const std::string& path = walk.log_path;
  const Config config = parse_config(configuration, FileNeed::optional);
  const double started_at_s = monotonic_now_s();
  WalkConnections connections(config, started_at_s);
  const auto camera = open_camera_to_record(config);
  const FileDescriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
  if (!file)
    throw InputError(fmt::format("{}: cannot write it: {}. Choose another --out.", path, std::strerror(errno)));

  WalkRecorder recorder(configuration, walk.marker_size_m, walk.dictionary, camera->sensor_mode());
  if (!maps_markerless_rooms()) recorder.note("recorded_on", this_login());
  std::string unwritten;
  const auto save = [&] {
    unwritten += recorder.take_log();
    unwritten.erase(0, std::max<ssize_t>(::write(file.get(), unwritten.data(), unwritten.size()), 0));
  };
  std::optional<double> last_frame_at_s;
  std::string cut_short;
  while (!interrupted && !camera->ended() && !recorder.watch().has_ended() && cut_short.empty()) {
    const Frame* next = camera->next(std::chrono::milliseconds(100));
    const double now_s = monotonic_now_s() - started_at_s;
    for (const auto& [time_s, state] : connections.take_states()) recorder.on_state(time_s, state);
    if (next != nullptr) {
      last_frame_at_s = now_s;
      Frame frame = *next;
      frame.exposed_at_s -= started_at_s;
      connections.show(frame, recorder.on_frame(frame));
    }
    recorder.on_time(now_s);
    cut_short = recorder.watch().cut_short();
    if (now_s >= kLongestWalkS)
      cut_short = fmt::format("it reached the limit of {:.0f} minutes.", kLongestWalkS / 60.0);
    if (now_s - last_frame_at_s.value_or(0.0) >= kLongestWithoutFramesS)
      cut_short = fmt::format("the frames stopped after {:.0f} s.", last_frame_at_s.value_or(0.0));
    save();
    const std::string text = now_s - last_frame_at_s.value_or(-1.0) >= 1.0
                                 ? "Waiting for the camera."
                                 : recorder.watch().progress() + ". " + recorder.watch().advice();
    walk.on_progress(now_s, text);
    connections.say(text);
  }
  if (!cut_short.empty()) recorder.note("cut_short", cut_short);
  save();
  if (!unwritten.empty() || ::fsync(file.get()) != 0)
    std::fprintf(stderr, "warning: %s: the end of the walk could not be saved. Free some space.\n", path.c_str());
  if (!last_frame_at_s) {
    ::unlink(path.c_str());
    throw std::runtime_error("no frame came. " + advice_for_missing_frames(config));
  }
  return {!recorder.watch().has_enough_markers(), cut_short};
}

}  // namespace tellonav
