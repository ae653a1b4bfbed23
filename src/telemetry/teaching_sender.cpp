#include "telemetry/teaching_sender.h"

#include <random>

#include "camera/frame_source.h"
#include "flight/settings.h"

namespace tellonav {

TeachingSender::TeachingSender(const std::string& host, std::uint16_t port, bool wants_pictures)
    : started_at_s_(monotonic_now_s()), ground_(host, port, wants_pictures), thread_([this] { run(); }) {}

TeachingSender::~TeachingSender() {
  constexpr int kLastDatagrams = 6;
  if (teaching_.phase < TeachingStatus::Phase::done)
    say(TeachingStatus::Phase::failed, "teach has stopped. Its terminal says why.");
  std::this_thread::sleep_for(std::chrono::duration<double>(kLastDatagrams * kTickS));
  stopping_ = true;
  thread_.join();
}

void TeachingSender::on_state(const DroneState& state) {
  const std::scoped_lock lock(mutex_);
  state_at_s_ = monotonic_now_s() - started_at_s_;
  status_.drone = state;
}

void TeachingSender::on_frame(const Frame& frame, const Fix& fix) {
  const double now_s = monotonic_now_s() - started_at_s_;
  ground_.offer(frame.image, now_s);
  const std::scoped_lock lock(mutex_);
  status_.fix = fix;
  period_s_ += 0.1 * (std::min(now_s - std::exchange(frame_at_s_, now_s), 1.0) - period_s_);
}

void TeachingSender::say(const TeachingStatus& teaching) {
  {
    const std::scoped_lock lock(mutex_);
    teaching_ = teaching;
  }
  say(teaching.phase, teaching.message);
}

void TeachingSender::say(TeachingStatus::Phase phase, std::string_view message) {
  constexpr std::size_t kMaxBytes = 500;
  const std::scoped_lock lock(mutex_);
  teaching_.phase = phase;
  message_ = message.substr(0, kMaxBytes);
  for (char& c : message_) c = c >= ' ' && c <= '~' ? c : ' ';
}

void TeachingSender::run() {
  TelemetryFormatter formatter(1 + std::random_device()() % 999999999);
  for (std::int64_t tick = 0; !stopping_; ++tick) {
    std::this_thread::sleep_for(std::chrono::duration<double>(kTickS));
    const std::scoped_lock lock(mutex_);
    status_.time_s = monotonic_now_s() - started_at_s_;
    status_.link_age_s = status_.time_s - state_at_s_;
    status_.frame_rate = 1.0 / period_s_;
    if (status_.time_s - frame_at_s_ > 1.0) status_.fix.reset();
    teaching_.message = message_;
    ground_.send(formatter.format_teaching(status_, tick, teaching_));
  }
}

}  // namespace tellonav
