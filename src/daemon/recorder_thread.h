#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "flight_log/log_writer.h"
#include "rounds/recorder.h"

namespace tellonav {

/// Runs the recorder at a low priority. Neither the loop nor the vision thread ever waits for it: a frame that comes
/// while it is busy is passed over.
class RecorderThread final : public ActionSink {
 public:
  /// Both must outlive it.
  RecorderThread(const Setup& setup, const LogWriter& log);
  /// It stores what has been posted.
  ~RecorderThread() override;

  // These are for the loop's thread.
  void post(RoundEvent event) override;
  std::optional<Reason> outcome(int capture) const override;
  /// As in Recorder::Outcome. Those of the last few tasks are kept.
  std::string brought_by(TaskId task) const;
  /// How the flight before this daemon's start ended, once the history has been read.
  std::optional<Reason> take_last_ending();
  bool wants_large_frames() const { return wants_large_; }

  /// For the vision thread.
  void offer(const Frame& frame, const Fix& fix);

 private:
  void run(const Setup& setup);
  /// Does one piece of work, or waits for some. Returns false at the end.
  bool step(Recorder& recorder);

  const LogWriter* log_;
  mutable std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<RoundEvent> events_;
  std::deque<Recorder::Outcome> outcomes_;
  std::optional<Reason> last_ending_;
  bool is_stopping_ = false;
  bool has_frame_ = false;
  bool is_frame_asked_for_ = false;  // These two are the recorder's thread's own.
  bool may_decode_ = true;

  std::atomic<bool> wants_large_ = false;
  std::atomic<Snapshot::Detail> detail_ = Snapshot::Detail::grey;
  std::atomic<bool> wants_frame_ = false;  // The vision thread clears it, and then owns the snapshot until has_frame_.
  Snapshot snapshot_;
  std::thread thread_;
};

}  // namespace tellonav
