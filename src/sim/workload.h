// Benchmarks of the on-board work. They are timed on a Pi, and their instructions are counted under emulation.
#pragma once

#include <functional>

#include "camera/frame_source.h"
#include "config/setup.h"
#include "flight_log/logged_core.h"
#include "mission/mission.h"
#include "sim/flaws.h"
#include "telemetry/datagram.h"

namespace tellonav::sim {

/// The shot at `time_s` on a camera's path, with its velocity and spin found by finite differences.
Shot shot_along(const std::function<Pose(double)>& path, double time_s);

/// A hand-held walk about the example room at about 0.4 m/s, swaying, with about six markers in view.
Pose walk_at(double time_s);

/// The camera's pose at a `share` of a scan for mapping: a low lap that looks across the room, then a high lap that
/// looks outwards.
Pose scan_at(const Eigen::AlignedBox3d& room, double share);

/// The daemon's work at each tick, on scripted inputs and with no simulated drone, so that only that work is measured.
class ScriptedFlight {
 public:
  explicit ScriptedFlight(const Setup& setup);

  void run_until_flying();
  /// Delivers on average 1.5 fixes and half a state packet, as at 30 frames a second. Then ticks and formats telemetry.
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

/// The mean cost of each stage, in the meter's unit.
struct StageCosts {
  double tracked_frame = 0.0;  ///< Pixels to pose, with any search that tracking needed.
  double first_frame = 0.0;
  double edges_and_bits = 0.0;  ///< The two main parts of that.
  double pose = 0.0;
  double search = 0.0;
  double tick = 0.0;
  double markers = 0.0;  ///< In a frame.
  double located_share = 0.0;

  /// How often one core can do work of this cost, besides the control ticks. The meter must count seconds.
  double rate_per_s(double cost_s) const { return std::max(0.0, 1.0 - tick / kTickS) / cost_s; }
};

/// Walks about the setup's map, which should be the example room. `meter` is any counter that never decreases.
StageCosts measure_stages(const Setup& setup, int frames, const std::function<double()>& meter,
                          const Flaws& flaws = {});

struct CameraTiming {
  int frames = 0;
  int located = 0;
  double frame_rate = 0.0;
  double work_s = 0.0;      ///< The mean time to find a frame's pose.
  double pose_age_s = 0.0;  ///< The mean time from a frame's exposure until its pose is known.
};

/// Locates the frames of a live camera for `duration_s`. Throws CameraError if the camera gives none.
CameraTiming measure_camera(FrameSource& camera, const Setup& setup, double duration_s);

}  // namespace tellonav::sim
