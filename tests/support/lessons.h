// `teach` and `refine` in the lockstep simulator, through the files that they write.
#pragma once

#include "sim/lockstep.h"
#include "sim/pupil.h"
#include "teach/lesson.h"

namespace tellonav::testing {

struct Learnt {
  Lesson lesson;
  Setup setup;
  // Against the scenario's truth.
  double focal_error;  ///< As a share.
  double mount_error_deg;
  double latency_error_s;
};

/// The three rooms of the benchmarks, each with the rectangle.
Setup example_room(int number);

Learnt learn_from(const sim::TaughtWalk& walk, const Setup& truth, const sim::Scenario& scenario);

/// Flies `truth` as it is told, and refines it from that one log.
Learnt learn_by_flying(const Setup& truth, const sim::Scenario& scenario);

/// In the same world.
sim::Flight fly_learnt(const Learnt& learnt, const Setup& truth, const sim::Scenario& scenario,
                       const Pose& truth_T_map = Pose::Identity());

}  // namespace tellonav::testing
