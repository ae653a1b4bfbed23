#include <fmt/core.h>

#include "camera/frame_source.h"
#include "cli/commands.h"
#include "config/standalone_camera.h"
#include "sim/workload.h"

namespace tellonav::cli {
namespace {

constexpr double kLiveS = 5.0;

void time_camera(const Setup& setup) {
  const auto camera = with_tello_connection(open_camera(setup.config.camera), setup.config);
  const sim::CameraTiming timing = sim::measure_camera(*camera, setup, kLiveS);
  fmt::print(
      "\nYour camera and map, for {:.0f} s:\n  {:.1f} frames a second; {} of {} located\n  {:.2f} ms of work a frame; "
      "a pose is {:.0f} ms old\n",
      kLiveS, timing.frame_rate, timing.located, timing.frames, 1000.0 * timing.work_s, 1000.0 * timing.pose_age_s);
}

}  // namespace

int bench(const BenchArguments& arguments) {
  std::error_code error;
  const auto own =
      std::filesystem::exists(arguments.config, error) ? std::optional(load_setup(arguments.config)) : std::nullopt;
  fmt::print(stderr, "Rendering {} frames. On a Pi Zero that is the slow part, and it is not timed.\n",
             arguments.frames);
  const sim::StageCosts s = sim::measure_stages(load_setup(example_config()), arguments.frames, monotonic_now_s);
  fmt::print("A rendered walk at 640x480, with {:.1f} markers in view:\n", s.markers);
  for (const auto& [name, time_s] : {std::pair("tracked frame, pixels to pose", s.tracked_frame),
                                     {"  edges and bits", s.edges_and_bits},
                                     {"  pose", s.pose},
                                     {"whole-frame search", s.search},
                                     {"control tick with telemetry", s.tick}}) {
    fmt::print("  {:<32}{:8.3f} ms\n", name, 1000.0 * time_s);
  }
  fmt::print("One core could track {:.0f} frames a second, or search {:.0f}.\n", s.rate_per_s(s.tracked_frame),
             s.rate_per_s(s.search + s.pose));
  std::fflush(stdout);
  if (own) {
    time_camera(*own);
  } else {
    fmt::print(stderr, "There is no {}, so no camera is timed.\n", arguments.config);
  }
  return kDone;
}

}  // namespace tellonav::cli
