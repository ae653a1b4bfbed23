#include "cli/walk.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <pwd.h>
#include <sys/ioctl.h>

#include <asio/io_context.hpp>
#include <cstring>
#include <mutex>
#include <random>
#include <thread>

#include "cli/camera_input.h"
#include "cli/interrupt.h"
#include "mapping/teach/taught_room.h"
#include "mapping/teach/walk_recorder.h"
#include "telemetry/datagram.h"
#include "telemetry/ground_link.h"

namespace tellonav::cli {
namespace {

constexpr double kLongestWithoutFramesS = 30.0;
constexpr double kLongestWalkS = 900.0;  // So that one whose ssh connection is lost ends by itself.

/// One line that follows the walk. It never waits for a terminal, which may be at the end of a dead connection.
class StatusLine {
 public:
  StatusLine() = default;
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine() { put(terminal_ ? "\r\033[K" : ""); }

  void show(double now_s, const std::string& text) {
    if (now_s < due_s_ || (!terminal_ && text == shown_)) return;
    due_s_ = now_s + (terminal_ ? 0.2 : 1.0);
    shown_ = text;
    winsize window{};
    const std::size_t width =
        ::ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0 ? window.ws_col - 1 : 200;
    const std::string line = fmt::format("{:3.0f} s  {}", now_s, text);
    put(terminal_ ? "\r\033[K" + line.substr(0, width) : line + "\n");
  }

 private:
  static void put(const std::string& text) {
    pollfd request{STDERR_FILENO, POLLOUT, 0};
    if (::poll(&request, 1, 0) == 1 && request.revents == POLLOUT) std::fputs(text.c_str(), stderr);
  }

  bool terminal_ = ::isatty(STDERR_FILENO) != 0;
  double due_s_ = 0.0;
  std::string shown_;
};

/// The Tello and the ground station, on a thread of their own so that each state is stamped as it arrives.
class Radios {
 public:
  Radios(const Config& config, double started_at_s)
      : started_at_s_(started_at_s), wants_video_(config.camera.source == CameraSource::tello) {
    if (const auto& to = config.telemetry) ground_.emplace(to->host, to->port, to->wants_pictures);
    if (!config.tello.host.empty()) {
      tello_.emplace(
          loop_, config.tello, [](const Reply& /*reply*/) {},
          [this](const DroneState& state) {
            const std::scoped_lock lock(mutex_);
            heard_at_s_ = now_s();
            states_.push_back({heard_at_s_, state});
            status_.drone = state;
          });
    }
    thread_ = std::thread([this] { run(); });
  }
  Radios(const Radios&) = delete;
  Radios& operator=(const Radios&) = delete;
  ~Radios() {
    stopping_ = true;
    thread_.join();
  }

  std::vector<records::StateIn> take_states() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(states_, {});
  }

  void show(const Frame& frame, const Fix& fix) {
    if (ground_) ground_->offer(frame.image, now_s());
    const std::scoped_lock lock(mutex_);
    status_.fix = fix;
    const double before_s = std::exchange(seen_at_s_, now_s());
    period_s_ += 0.1 * (std::min(seen_at_s_ - before_s, 1.0) - period_s_);
  }

  void say(std::string message) {
    const std::scoped_lock lock(mutex_);
    message_ = std::move(message);
  }

 private:
  double now_s() const { return monotonic_now_s() - started_at_s_; }

  void run() {
    const auto keep_running = asio::make_work_guard(loop_);
    for (std::int64_t tick = 0; !stopping_; ++tick) {
      loop_.run_for(std::chrono::milliseconds(static_cast<int>(1000 * kTickS)));
      const std::scoped_lock lock(mutex_);
      status_.time_s = now_s();
      status_.link_age_s = status_.time_s - heard_at_s_;
      status_.frame_rate = 1.0 / period_s_;
      if (status_.time_s - seen_at_s_ > 1.0) status_.fix.reset();
      if (ground_) ground_->send(formatter_.format_teaching(status_, tick, message_));
      if (!tello_ || tick % 20 != 0) continue;
      if (status_.link_age_s > 1.0) tello_->send({Command::Kind::enter_sdk});
      if (wants_video_ && !status_.fix) tello_->send({Command::Kind::start_video});
    }
  }

  double started_at_s_;
  bool wants_video_;
  asio::io_context loop_{1};
  std::optional<TelloLink> tello_;
  std::optional<GroundLink> ground_;
  TelemetryFormatter formatter_{1 + std::random_device()() % 999999999};
  std::atomic<bool> stopping_ = false;
  std::mutex mutex_;
  std::vector<records::StateIn> states_;
  FlightStatus status_;
  std::string message_;
  double heard_at_s_ = -1e3;
  double seen_at_s_ = 0.0;
  double period_s_ = 0.05;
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

bool record_walk(const TextFile& configuration, double marker_size_m, const Dictionary* dictionary,
                 const std::string& path) {
  const Config config = parse_config(configuration, FileNeed::optional);
  const std::atomic<bool>& interrupted = catch_interrupts();
  for (const int signal : {SIGHUP, SIGPIPE}) std::signal(signal, SIG_IGN);
  const double started_at_s = monotonic_now_s();
  Radios radios(config, started_at_s);
  const auto camera = open_camera_to_record(config);
  const FileDescriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
  if (!file)
    throw InputError(fmt::format("{}: cannot write it: {}. Choose another --out.", path, std::strerror(errno)));

  WalkRecorder recorder(configuration, marker_size_m, dictionary, camera->sensor_mode());
  if (!maps_markerless_rooms()) recorder.note("recorded_on", this_login());
  StatusLine line;
  std::string unwritten;
  std::optional<double> framed_at_s;
  for (double now_s = 0.0; !interrupted && !camera->ended() && !recorder.watch().has_ended() && now_s < kLongestWalkS &&
                           now_s - framed_at_s.value_or(0.0) < kLongestWithoutFramesS;) {
    const Frame* next = camera->next(std::chrono::milliseconds(100));
    now_s = monotonic_now_s() - started_at_s;
    for (const auto& [time_s, state] : radios.take_states()) recorder.on_state(time_s, state);
    if (next != nullptr) {
      framed_at_s = now_s;
      Frame frame = *next;
      frame.exposed_at_s -= started_at_s;
      radios.show(frame, recorder.on_frame(frame));
    }
    unwritten += recorder.take_log();
    unwritten.erase(0, std::max<ssize_t>(::write(file.get(), unwritten.data(), unwritten.size()), 0));
    const std::string text = now_s - framed_at_s.value_or(-1.0) >= 1.0
                                 ? "Waiting for the camera."
                                 : recorder.watch().progress() + ". " + recorder.watch().advice();
    line.show(now_s, text);
    radios.say(text);
  }
  if (!unwritten.empty() || ::fsync(file.get()) != 0)
    std::fprintf(stderr, "warning: %s: the end of the walk could not be saved. Free some space.\n", path.c_str());
  if (!framed_at_s) {
    ::unlink(path.c_str());
    throw std::runtime_error("no frame came. Check the camera section of the configuration.");
  }
  return !recorder.watch().has_enough_markers();
}

}  // namespace tellonav::cli
