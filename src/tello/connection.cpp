#include "tello/connection.h"

#include <asio/io_context.hpp>
#include <atomic>
#include <chrono>
#include <mutex>
#include <thread>
#include <utility>

namespace tellonav {
namespace {

constexpr double kKeepAlivePeriodS = 5.0;    // A third of the Tello's 15 s command timeout.
constexpr double kMotorClockTimeoutS = 2.5;  // The clock counts whole seconds, so this is two missed counts.
constexpr double kVideoTimeoutS = 1.0;       // A guess: the time of 30 frames.
constexpr std::chrono::milliseconds kConnectionTick(50);

double steady_time_s() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace

Handshake::Phase ConnectionSchedule::phase(double now_s) const {
  return now_s - motors_ran_at_s_ < kMotorClockTimeoutS ? Handshake::Phase::in_air : Handshake::Phase::on_ground;
}

void ConnectionSchedule::on_state(double now_s, const DroneState& state) {
  if (stream_.is_running(now_s) && state.motor_time_s > motor_time_s_) motors_ran_at_s_ = now_s;
  motor_time_s_ = state.motor_time_s;
  stream_.on_packet(now_s);
}

std::vector<Command> ConnectionSchedule::next_commands(double now_s) {
  // A flying drone that nobody controls lands by itself after 15 s without a command. Nothing here may postpone that.
  if (phase(now_s) == Handshake::Phase::in_air) return {};
  std::vector<Command> commands;
  if (const auto kind = handshake_.next_command(now_s, stream_.running_for_s(now_s), Handshake::Phase::on_ground)) {
    commands.push_back({*kind});
  } else if (now_s - last_sent_at_s_ >= kKeepAlivePeriodS) {
    commands.push_back({Command::Kind::enter_sdk});
  }
  // This does not wait for the handshake to finish, because the video can work while a firewall blocks the state.
  requests_.tick(now_s, stream_.is_running(now_s), now_s - frame_at_s_ < kVideoTimeoutS,
                 [&](const Command& command) { commands.push_back(command); });
  if (!commands.empty()) last_sent_at_s_ = now_s;
  return commands;
}

class TelloConnection::Worker {
 public:
  Worker(const TelloAddress& address, bool wants_video, std::function<void(const DroneState&)> on_state)
      : schedule_(address, wants_video),
        on_state_(std::move(on_state)),
        link_(
            loop_, address, [this](const Reply& reply) { schedule_.on_reply(steady_time_s(), reply); },
            [this](const DroneState& state) { receive_state(state); }),
        thread_([this] { run(); }) {}
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() {
    loop_.stop();
    thread_.join();
  }

  void on_video_frame() { has_new_frame_ = true; }
  Handshake::Problem problem() const { return problem_; }

  std::optional<DroneState> latest_state() const {
    const std::scoped_lock lock(mutex_);
    return latest_state_;
  }

 private:
  void receive_state(const DroneState& state) {
    schedule_.on_state(steady_time_s(), state);
    if (on_state_) on_state_(state);
    const std::scoped_lock lock(mutex_);
    latest_state_ = state;
  }

  void run() {
    for (; !loop_.stopped(); loop_.run_for(kConnectionTick)) {
      if (has_new_frame_.exchange(false)) schedule_.on_video_frame(steady_time_s());
      for (const Command& command : schedule_.next_commands(steady_time_s())) link_.send(command);
      problem_ = schedule_.problem(steady_time_s());
    }
  }

  ConnectionSchedule schedule_;
  std::function<void(const DroneState&)> on_state_;
  std::atomic<bool> has_new_frame_ = false;
  std::atomic<Handshake::Problem> problem_ = Handshake::Problem::no_reply;
  mutable std::mutex mutex_;  // Guards latest_state_.
  std::optional<DroneState> latest_state_;
  asio::io_context loop_{1};
  TelloLink link_;
  std::thread thread_;
};

TelloConnection::TelloConnection(const TelloAddress& address, bool wants_video,
                                 std::function<void(const DroneState&)> on_state)
    : worker_(std::make_unique<Worker>(address, wants_video, std::move(on_state))) {}

TelloConnection::~TelloConnection() = default;

void TelloConnection::on_video_frame() { worker_->on_video_frame(); }

std::optional<DroneState> TelloConnection::latest_state() const { return worker_->latest_state(); }

Handshake::Problem TelloConnection::problem() const { return worker_->problem(); }

}  // namespace tellonav
