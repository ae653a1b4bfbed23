#include <fmt/core.h>

#include "camera/frame_source.h"
#include "cli/commands.h"
#include "config/standalone_camera.h"
#include "localize/vision.h"
#include "sim/workload.h"

namespace tellonav::cli {
namespace {

constexpr double kLiveS = 5.0;

void time_camera(const Setup& setup) {
  const auto camera = with_tello_connection(open_camera(setup.config.camera), setup.config);
  Vision vision(setup.map, setup.calibration);
  int frames = 0;
  int located = 0;
  double work_s = 0.0;
  double age_s = 0.0;
  const Frame* first = camera->next(std::chrono::seconds(5));
  if (first == nullptr)
    throw CameraError("the camera gives no frames. Check its cable, or that its source is sending.");
  vision.locate(*first);
  const double began_s = monotonic_now_s();
  while (monotonic_now_s() - began_s < kLiveS && !camera->ended()) {
    const Frame* frame = camera->next(std::chrono::milliseconds(100));
    if (frame == nullptr) continue;
    const double taken_s = monotonic_now_s();
    located += static_cast<int>(vision.locate(*frame).status == FixStatus::ok);
    work_s += monotonic_now_s() - taken_s;
    age_s += monotonic_now_s() - frame->exposed_at_s;
    ++frames;
  }
  const double per_frame_ms = 1000.0 / std::max(frames, 1);
  fmt::print(
      "\nYour camera and map, for {:.0f} s:\n  {:.1f} frames a second; {} of {} located\n  {:.2f} ms of work a frame; "
      "a pose is {:.0f} ms old\n",
      kLiveS, frames / (monotonic_now_s() - began_s), located, frames, work_s * per_frame_ms, age_s * per_frame_ms);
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
  const double free_share = std::max(0.0, 1.0 - s.tick / kTickS);
  fmt::print("One core could track {:.0f} frames a second, or search {:.0f}.\n", free_share / s.tracked_frame,
             free_share / (s.search + s.pose));
  std::fflush(stdout);
  if (own) {
    time_camera(*own);
  } else {
    fmt::print(stderr, "There is no {}, so no camera is timed.\n", arguments.config);
  }
  return kDone;
}

}  // namespace tellonav::cli
