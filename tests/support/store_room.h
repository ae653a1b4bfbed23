// Rounds of a simulated store room, flown in lockstep with rendered frames.
#pragma once

#include "results/round_results.h"
#include "sim/lockstep.h"

namespace tellonav::testing {

/// config/store.yaml, with those waypoints if any are given.
Setup store_setup(const std::string& route_yaml = {});

/// Its round is stored under `state_dir`, and is not decoded.
sim::Flight fly_round(const Setup& setup, const std::string& state_dir, const sim::Scenario& scenario = {},
                      sim::LockstepOptions options = {});

/// Of the latest flight, with no pictures.
RoundResults results_in(const std::string& state_dir);

}  // namespace tellonav::testing
