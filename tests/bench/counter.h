// Counts of instructions, under qemu with toolchain/count_instructions.cpp.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include "camera/file_descriptor.h"
#include "localize/localizer.h"
#include "support/scenes.h"

namespace tellonav::bench {

inline double instructions() {
  static const FileDescriptor kCounter(::open(std::getenv("TELLONAV_COUNTER"), O_RDONLY));
  std::uint64_t count = 0;
  if (::pread(kCounter.get(), &count, sizeof count, 0) != sizeof count)
    throw std::runtime_error("the counting plugin is not loaded");
  return static_cast<double>(count);
}

struct Costs {
  double sum = 0.0;
  double worst = 0.0;
  int count = 0;

  void add(double cost) {
    sum += cost;
    worst = std::max(worst, cost);
    ++count;
  }
  double mean() const { return sum / count; }
};

struct WalkCosts {
  Costs tracked_frame;
  Costs first_frame;  ///< Each frame up to the first that has a pose.
  int most_first_frames = 0;
};

/// Along stretches of a walk, each of which starts with no pose.
inline WalkCosts costs_of_walk(testing::Studio& studio, const LandmarkMap& map, int stretches, int frames) {
  Localizer localizer(map, studio.calibration, Timing::real_time);
  WalkCosts costs;
  for (int stretch = 0; stretch < stretches; ++stretch) {
    localizer.reset();
    for (int i = 0, located = 0; located <= frames; ++i) {
      const double time_s = 3.0 * stretch + i / 30.0;
      const Frame frame = studio.take(sim::shot_along(sim::walk_at, time_s), time_s);
      const double before = instructions();
      const bool is_ok = localizer.locate(frame).status == FixStatus::ok;
      (located == 0 ? costs.first_frame : costs.tracked_frame).add(instructions() - before);
      if (!is_ok && (located > 0 || i == 9)) throw std::runtime_error("a frame was not located");
      if (located == 0) costs.most_first_frames = std::max(costs.most_first_frames, i + 1);
      located += static_cast<int>(is_ok);
    }
  }
  return costs;
}

}  // namespace tellonav::bench
