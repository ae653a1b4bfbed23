#pragma once

#include "config/setup.h"
#include "rounds/flight_history.h"
#include "rounds/frame_choice.h"
#include "rounds/round_store.h"

namespace tellonav {

/// Chooses and stores the pictures of photos and scans, and keeps the journals of rounds and the history of flights. It
/// waits for the disk, so the daemon gives it a thread. Use it from one thread.
class Recorder final : public ActionSink {
 public:
  struct Outcome {
    int capture = 0;
    TaskId task = 0;
    Reason reason = Reason::none;
    std::string brought;  ///< Of a live task, as JSON: its `photo` and its `labels`.
  };

  /// The setup must outlive it.
  Recorder(const Setup& setup, const std::filesystem::path& state_dir);

  void post(RoundEvent event) override;
  std::optional<Reason> outcome(int capture) const override;
  const Outcome& latest_outcome() const { return outcome_; }
  Reason last_ending() const { return history_.last_ending(); }

  /// Nothing while it needs no frames.
  std::optional<Snapshot::Detail> wanted_detail() const;
  /// It may take the frame, and leave another's memory in its place.
  void on_frame(Snapshot& frame);

  /// On the ground, decodes one frame of the latest round. Returns false if there was none to do.
  bool decode_next();

 private:
  void on(const round_events::TookOff& event);
  void on(const round_events::RouteBegan& event);
  void on(const round_events::ScanBegan& event);
  void on(const round_events::Capture& event);
  void on(const round_events::StopEnded& event);
  void on(const round_events::Landed& event);

  /// Opens a round for this flight, unless it has that one. A number of zero is any.
  RoundStore& round(const Route& route, int number = 0);
  std::optional<StoredView> store(const Snapshot& frame, bool is_photo);
  void on_scan_frame(Snapshot& frame);
  void on_photo_frame(Snapshot& frame);
  void finish_capture(Reason reason);
  static void decode(const Round& round, ScanFrame& frame, RoundStore& journal);

  const Setup* setup_;
  std::filesystem::path state_dir_;
  FlightHistory history_;
  std::shared_ptr<const Route> loaded_;  // Null on the ground.
  std::optional<RoundStore> round_;

  std::optional<round_events::Capture> capture_;
  std::optional<ScanSampler> scan_;
  std::vector<ScanFrame> scanned_;  // For this stop.
  bool is_disk_full_ = false;       // Likewise.
  std::optional<PhotoChooser> photo_chooser_;
  std::optional<StoredPhoto> photo_;
  Outcome outcome_;

  bool may_have_undecoded_ = true;
  std::optional<std::pair<Round, RoundStore>> decoding_;
};

}  // namespace tellonav
