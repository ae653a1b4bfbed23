#pragma once

#include "sim/lockstep.h"
#include "sim/serve.h"

namespace tellonav::cli {

/// The daemon's control socket, on a simulated drone with true poses and a clock of its own. That clock runs as fast
/// as it can while a task is flown, and in real time otherwise: a program's sleeps and velocities keep their length.
sim::Flight serve_fast(const Setup& setup, const sim::Scenario& scenario, const sim::TruthListener& goes_on,
                       LogSink& log);

}  // namespace tellonav::cli
