#include "daemon/recorder_thread.h"

#include <spdlog/spdlog.h>

#include "camera/thread_priority.h"
#include "localize/fix.h"

namespace tellonav {
namespace {

constexpr int kRecorderNiceness = 20;  // Ten more than the vision thread's, which leaves that 90 % of a busy core.
constexpr std::size_t kKeptOutcomes = 16;

}  // namespace

RecorderThread::RecorderThread(const Setup& setup, const LogWriter& log)
    : log_(&log), thread_([this, &setup] { run(setup); }) {}

RecorderThread::~RecorderThread() {
  {
    const std::scoped_lock lock(mutex_);
    is_stopping_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

void RecorderThread::post(RoundEvent event) {
  using round_events::StopEnded;
  if (auto* took_off = std::get_if<round_events::TookOff>(&event)) took_off->log = log_->flight_number();
  if (const auto* stop = std::get_if<StopEnded>(&event); stop != nullptr && stop->result == StopEnded::Result::skipped)
    spdlog::warn("{} {}", explain(Reason::action_skipped), explain(stop->reason));
  const std::scoped_lock lock(mutex_);
  events_.push_back(std::move(event));
  wake_.notify_one();
}

std::optional<Reason> RecorderThread::outcome(int capture) const {
  const std::scoped_lock lock(mutex_);
  return !outcomes_.empty() && outcomes_[0].capture == capture ? std::optional(outcomes_[0].reason) : std::nullopt;
}

std::string RecorderThread::brought_by(TaskId task) const {
  const std::scoped_lock lock(mutex_);
  for (const Recorder::Outcome& outcome : outcomes_) {
    if (outcome.task == task) return outcome.brought;
  }
  return {};
}

std::optional<Reason> RecorderThread::take_last_ending() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(last_ending_, std::nullopt);
}

void RecorderThread::offer(const Frame& frame, const Fix& fix) {
  if (fix.repeated || !wants_frame_.load(std::memory_order_relaxed) || !wants_frame_.exchange(false)) return;
  snapshot_.copy(frame, fix, detail_);
  const std::scoped_lock lock(mutex_);
  has_frame_ = true;
  wake_.notify_one();
}

bool RecorderThread::step(Recorder& recorder) {
  const auto detail = recorder.wanted_detail();
  wants_large_ = detail == Snapshot::Detail::large;
  if (!detail && is_frame_asked_for_) is_frame_asked_for_ = !wants_frame_.exchange(false);
  if (detail) detail_ = *detail;
  if (detail && !std::exchange(is_frame_asked_for_, true)) wants_frame_ = true;
  std::optional<Recorder::Outcome> outcome;
  if (recorder.latest_outcome().capture != 0 && !this->outcome(recorder.latest_outcome().capture))
    outcome = recorder.latest_outcome();

  std::unique_lock lock(mutex_);
  if (outcome) outcomes_.push_front(std::move(*outcome));
  if (outcomes_.size() > kKeptOutcomes) outcomes_.pop_back();
  wake_.wait(lock, [this] { return !events_.empty() || has_frame_ || is_stopping_ || may_decode_; });
  if (!events_.empty()) {
    RoundEvent event = std::move(events_.front());
    events_.pop_front();
    lock.unlock();
    may_decode_ = true;
    recorder.post(std::move(event));
    return true;
  }
  if (is_stopping_) return false;
  const bool has_frame = std::exchange(has_frame_, false);
  lock.unlock();
  if (has_frame) {
    is_frame_asked_for_ = false;
    recorder.on_frame(snapshot_);
  } else {
    may_decode_ = false;  // In case it throws.
    may_decode_ = recorder.decode_next();
  }
  return true;
}

void RecorderThread::run(const Setup& setup) {
  lower_thread_priority(kRecorderNiceness);
  Recorder recorder(setup, setup.config.state_dir);
  {
    const std::scoped_lock lock(mutex_);
    last_ending_ = recorder.last_ending();
  }
  for (std::string last_error;;) {
    try {
      if (!step(recorder)) return;
    } catch (const std::exception& error) {
      if (std::exchange(last_error, error.what()) != error.what()) spdlog::error("{}", error.what());
    }
  }
}

}  // namespace tellonav
