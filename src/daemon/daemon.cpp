#include "daemon/daemon.h"

#include <spdlog/spdlog.h>

#include <asio/io_context.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>
#include <csignal>
#include <random>

#include "camera/background.h"
#include "config/map_file.h"
#include "config/standalone_camera.h"
#include "daemon/frame_server.h"
#include "daemon/recorder_thread.h"
#include "daemon/request_handler.h"
#include "daemon/state_dir.h"
#include "daemon/systemd_notifier.h"
#include "daemon/vision_thread.h"
#include "flight_log/log_writer.h"
#include "flight_log/logged_core.h"
#include "telemetry/datagram.h"
#include "telemetry/ground_link.h"
#include "tello/stream_requests.h"

namespace tellonav {
namespace {

constexpr auto kTick = std::chrono::milliseconds(static_cast<int>(1000 * kTickS));
constexpr int kTicksPerWatchdogPing = 4;
constexpr double kLongestShutdownS = 10.0;
constexpr double kLongestShutdownUnheardS = 4.0;
constexpr unsigned kLongestTeardownS = 2;

class Daemon {
 public:
  explicit Daemon(const Setup& setup)
      : setup_(&setup),
        state_dir_(setup.config),
        handler_({&setup, [this]() -> Mission& { return *mission_; }, &scene_, [this] { return now_s(); },
                  [this] { return telemetry(ticks_ - 1); }, &frames_, &recorder_,
                  [this](const std::function<void()>& work) { systemd_.with_long_watchdog(work); },
                  [this](const std::string& name, std::string_view text) { core_->attach(name, text); }}),
        control_(loop_, setup.config.control_socket, handler_),
        link_(
            loop_, setup.config.tello, [this](const Reply& reply) { on_reply(reply); },
            [this](const DroneState& state) { core_->on_state(now_s(), state); }),
        log_({state_dir_.logs(), std::uintmax_t{1000000} * setup.config.log_quota_mb}, setup.config.log_frame_rate,
             [this](bool under_way) { state_dir_.note_flight(under_way); }) {
    if (const auto& to = setup.config.telemetry) ground_.emplace(to->host, to->port, to->wants_pictures);
    // With a drone perhaps in the air, centred sticks cannot wait for a camera to start.
    const Startup& startup = state_dir_.startup();
    if (startup.flight_was_cut_off && !startup.first_run_since_boot) {
      opening_camera_.emplace([&setup] { return open_camera(setup.config.camera); });
    } else {
      start_vision(open_camera(setup.config.camera));
    }
    state_dir_.note_run();
    core_.emplace(setup.config.flight, setup.route, startup, &log_);
    mission_.emplace(*core_, setup.config.flight, setup.world, setup.route, setup.view_grid(), &recorder_);
    mission_->on_result([](const TaskStatus& task) {
      if (task.state == TaskState::failed) spdlog::warn("{} failed: {}", name_of(task.kind), explain(task.reason));
    });
    for (const TextFile& file : setup.texts) core_->attach(file.name, file.text);
    const std::string map_text = describe_map(setup.map, setup.route, setup.config.flight.limits.clearance_m);
    core_->attach("scene", map_text);
    scene_.set(map_text, setup.route);
    if (setup.route.is_blocked) spdlog::warn("{}: {}", setup.config.route.path, explain(Reason::route_blocked));
    if (setup.config.flight.auto_start && (!startup.first_run_since_boot || startup.flight_was_cut_off)) {
      spdlog::warn("not starting by itself: {}. Use `tellonav start`.",
                   startup.flight_was_cut_off ? "the last flight did not end with a landing"
                                              : "this is not the first run since boot");
    }
  }

  int run() {
    for (const int signal : {SIGQUIT, SIGUSR1, SIGUSR2}) signals_.add(signal);
    await_suspend_key();
    signals_.async_wait([this](asio::error_code /*error*/, int /*signal*/) { shut_down(); });
    spdlog::info("tellonavd {}: {}, route {}, drone at {}", TELLONAV_VERSION, summary_of(setup_->map),
                 setup_->config.route.path, setup_->config.tello.host);
    timer_.expires_after(std::chrono::seconds(0));
    tick();
    systemd_.send("READY=1");
    loop_.run();
    ::alarm(kLongestTeardownS);  // A hung disk or camera must not keep the process.
    return exit_status_;
  }

 private:
  double now_s() const { return monotonic_now_s() - started_at_s_; }

  std::string_view telemetry(std::int64_t sequence, const ScenePart& scene = {}) {
    MissionStatus report = mission_->report();
    report.log_has_failed = log_.has_failed();
    return formatter_.format(core_->status(), sequence, scene, &report);
  }

  /// A suspended daemon would leave the drone flying on its last sticks, so in flight Ctrl-Z lands it instead.
  void await_suspend_key() {
    suspend_signal_.async_wait([this](asio::error_code error, int /*signal*/) {
      if (error) return;
      if (is_on_ground(core_->status().state) && mission_->tasks().size() == 0) {
        std::raise(SIGSTOP);
      } else {
        spdlog::warn("landing instead of suspending. Press Ctrl-Z again once the drone is down.");
        mission_->submit(now_s(), {.kind = Task::Kind::land});
      }
      await_suspend_key();
    });
  }

  void start_vision(std::unique_ptr<FrameSource> camera) {
    vision_.emplace(*setup_, std::move(camera), [this](const Frame& frame, const Fix& fix) {
      frames_.offer(frame, fix);
      recorder_.offer(frame, fix);
      log_.offer(frame);
      if (ground_) ground_->offer(frame.image, now_s());
    });
  }

  /// After a restart in flight. A camera that fails ends the daemon, but not before the drone is down.
  void start_late_vision(bool grounded) {
    if (!opening_camera_) {
      if (grounded) systemd_.with_long_watchdog([&] { start_vision(open_camera(setup_->config.camera)); });
    } else if (opening_camera_->is_ready()) {
      try {
        start_vision(opening_camera_->take());
      } catch (const std::runtime_error& error) {
        spdlog::warn("landing without the camera: {}", error.what());
      }
      opening_camera_.reset();
    }
  }

  void on_reply(const Reply& reply) {
    if (reply.kind == Reply::Kind::error && core_->status().state != State::landing)
      spdlog::warn("the Tello says: {}", reply.text.view());
    core_->on_reply(now_s(), reply);
  }

  void tick() {
    if (vision_) vision_->take(fixes_);
    for (; fixes_.size() > 0; fixes_.pop()) {
      Fix fix = fixes_[0].fix;
      fix.exposed_at_s -= started_at_s_;
      core_->on_fix(fixes_[0].ready_at_s - started_at_s_, fix);
    }
    if (const auto ending = recorder_.take_last_ending()) mission_->set_last_ending(*ending);
    for (const Command& command : mission_->tick(now_s())) link_.send(command);
    mission_->plan(now_s());

    const FlightStatus& status = core_->status();
    if (vision_) {
      vision_->set_max_crop_shift(status.max_crop_shift_rad);
      vision_->want_large_frames(recorder_.wants_large_frames());
    }
    if (ground_ || control_.has_subscribers()) {
      const std::string_view datagram = telemetry(ticks_, scene_.next());
      if (ground_) ground_->send(datagram);
      control_.publish(datagram);
    }
    request_streams(status);
    if (ticks_++ % kTicksPerWatchdogPing == 0) systemd_.send("WATCHDOG=1");
    handler_.answer_waiting(control_);
    announce(status);
    if (is_finished(status)) return loop_.stop();

    timer_.expires_at(std::max(timer_.expiry() + kTick, std::chrono::steady_clock::now() + kTick / 5));
    timer_.async_wait([this](asio::error_code /*error*/) { tick(); });
  }

  void request_streams(const FlightStatus& status) {
    if (!is_on_ground(status.state) || status.state == State::waiting) return;
    streams_.tick(status.time_s, status.blocker != Reason::no_state_stream, status.fix.has_value(),
                  [this](const Command& command) { link_.send(command); });
  }

  void announce(const FlightStatus& status) {
    const bool new_state = std::exchange(announced_state_, status.state) != status.state;
    if (new_state) {
      spdlog::info("{}: {}", name_of(status.state),
                   explain(status.reason, status.state == State::landed ? status.warnings : Conditions()));
      systemd_.send("STATUS=", name_of(status.state));
      if (status.auto_start_in_s) spdlog::warn("taking off by itself in {:.0f} s", *status.auto_start_in_s);
    }
    // Each once a flight, since a reading at its limit comes and goes.
    if (new_state && status.state == State::taking_off) announced_warnings_ = {};
    status.warnings.for_each([this](Reason warning) {
      if (!announced_warnings_.has(warning)) spdlog::warn("{}", explain(warning));
      announced_warnings_.set(warning);
    });
    if (status.blocker != announced_blocker_ && status.time_s >= next_announcement_s_) {
      announced_blocker_ = status.blocker;
      next_announcement_s_ = status.time_s + 1.0;
      if (status.blocker != Reason::none) spdlog::info("cannot take off: {}", explain(status.blocker));
      if (status.blocker == Reason::no_frames) spdlog::info("{}", advice_for_missing_frames(setup_->config));
    }
    if (status.waypoint && std::exchange(announced_waypoint_, status.waypoint) != status.waypoint) {
      spdlog::info("heading for waypoint {}", *status.waypoint + 1);
    }
  }

  bool is_finished(const FlightStatus& status) {
    const bool grounded = is_on_ground(status.state);
    if (!shutdown_at_s_) {
      if (!vision_) start_late_vision(grounded);
      return false;
    }
    const double waited_s = status.time_s - *shutdown_at_s_;
    const bool gives_up =
        waited_s > kLongestShutdownS || std::min(waited_s, status.link_age_s) > kLongestShutdownUnheardS;
    if (!grounded && gives_up) {
      spdlog::error("stopping without having seen the drone land");
      link_.send({Command::Kind::sticks});  // What it will hold until its own timer lands it.
      exit_status_ = 1;
    }
    return grounded || gives_up;
  }

  void shut_down() {
    spdlog::info("stopping");
    systemd_.send("STOPPING=1");
    shutdown_at_s_ = now_s();
    mission_->request(now_s(), Request::shut_down);
  }

  const Setup* setup_;
  double started_at_s_ = monotonic_now_s();
  asio::io_context loop_{1};
  asio::signal_set signals_{loop_, SIGTERM, SIGINT, SIGHUP};
  asio::signal_set suspend_signal_{loop_, SIGTSTP};
  asio::steady_timer timer_{loop_};
  SystemdNotifier systemd_;
  StateDir state_dir_;
  FrameServer frames_{*setup_, started_at_s_};
  RequestHandler handler_;
  ControlServer control_;
  TelloLink link_;
  StreamRequests streams_{setup_->config.tello, setup_->config.camera.source == CameraSource::tello};
  LogWriter log_;
  RecorderThread recorder_{*setup_, log_};
  std::optional<LoggedCore> core_;
  std::optional<Mission> mission_;
  std::optional<GroundLink> ground_;
  std::optional<Background<std::unique_ptr<FrameSource>>> opening_camera_;
  std::optional<VisionThread> vision_;
  VisionThread::Results fixes_;

  TelemetryFormatter formatter_{1 + std::random_device()() % 999999999};
  SceneSender scene_;
  std::int64_t ticks_ = 0;

  State announced_state_ = State::waiting;
  Conditions announced_warnings_;
  Reason announced_blocker_ = Reason::none;
  std::optional<int> announced_waypoint_;
  double next_announcement_s_ = 1.0;
  std::optional<double> shutdown_at_s_;
  int exit_status_ = 0;
};

}  // namespace

int run_daemon(const Setup& setup) { return Daemon(setup).run(); }

}  // namespace tellonav
