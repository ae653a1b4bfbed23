// A fixed piece of on-board work, to time on a Pi and to count under emulation.
#pragma once

#include <functional>

#include "config/setup.h"
#include "flight_log/logged_core.h"
#include "mission/mission.h"
#include "sim/flaws.h"
#include "telemetry/datagram.h"

namespace tellonav::sim {

/// A path as a function of time, to a shot with its motion.
Shot shot_along(const std::function<Pose(double)>& path, double time_s);

/// A hand-held walk about the example room at about 0.4 m/s, swaying, with some six markers in view.
Pose walk_at(double time_s);

/// Someone who films a room to map it, at a `share` of the way: a low lap looking across it, then a high one looking
/// out.
Pose scan_at(const Eigen::AlignedBox3d& room, double share);

/// All that the daemon does at a tick, on made-up inputs and with nothing else around it: for counting.
class ScriptedFlight {
 public:
  explicit ScriptedFlight(const Setup& setup);

  void run_until_flying();
  /// One and a half fixes and half a state packet on average, as at 30 frames a second; then the tick and its datagram.
  void step();
  const FlightStatus& status() const { return core_.status(); }

 private:
  struct Discard final : LogSink {
    void begin_flight() override {}
    bool append(std::string_view /*bytes*/) override { return true; }
    void end_flight() override {}
  };

  Pose body_T_camera_;
  Discard log_;
  LoggedCore core_;
  Mission mission_;
  TelemetryFormatter formatter_;
  int ticks_ = 0;
  std::size_t bytes_sent_ = 0;
};

/// Means, in the meter's unit.
struct StageCosts {
  double tracked_frame = 0.0;   ///< Pixels to pose, with any search that tracking needed.
  double edges_and_bits = 0.0;  ///< The two main parts of that.
  double pose = 0.0;
  double search = 0.0;
  double tick = 0.0;
  double markers = 0.0;  ///< In a frame.
  double located_share = 0.0;
};

/// Walks about the setup's map, which should be the example room. `meter` is any count that only rises.
StageCosts measure_stages(const Setup& setup, int frames, const std::function<double()>& meter,
                          const Flaws& flaws = {});

}  // namespace tellonav::sim
