#pragma once

#include "config/config_file.h"
#include "flight_log/recording.h"
#include "landmarks/markers/marker_search.h"
#include "mapping/sfm/feature_extractor.h"
#include "mapping/teach/walk_monitor.h"

namespace tellonav {

/// Records the frames and states of a walk in its log, and passes them to its monitor. Use it from one thread.
class WalkRecorder {
 public:
  /// With no `dictionary` it takes whichever it sees first. With a size of zero it looks for no markers.
  WalkRecorder(const TextFile& configuration, double marker_size_m, const Dictionary* dictionary,
               std::optional<Size> sensor_mode);

  /// Returns what it saw, as a fix with no pose.
  Fix on_frame(const Frame& frame);
  void on_state(double time_s, const DroneState& state);
  void on_time(double time_s) { monitor_.on_time(time_s); }

  /// As WalkLog::note().
  void note(std::string_view name, std::string_view text) { log_.note(name, text); }

  const WalkMonitor& watch() const { return monitor_; }
  /// The log's bytes since the last call.
  std::string take_log(bool is_last = true) { return log_.take(is_last); }

 private:
  void choose_dictionary(const Frame& frame);

  WalkLog log_;
  WalkMonitor monitor_;
  const Dictionary* dictionary_;
  bool wants_markers_;
  bool knows_dictionary_;
  double next_guess_s_ = -1e9;
  MarkerSearch search_;
  mapping::FeatureExtractor extractor_;
};

}  // namespace tellonav
