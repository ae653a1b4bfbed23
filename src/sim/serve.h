#pragma once

#include <atomic>
#include <functional>

#include "sim/score.h"
#include "sim/world.h"

namespace tellonav::sim {

/// Stands in for the drone and the camera in real time, until `stop` is set: the Tello's protocol on loopback UDP at
/// the configuration's ports, and frames into the FIFO at camera.path or as the Tello's video. Returns where the drone
/// really went. Throws InputError if the configuration is not one for this computer alone, or a port is taken.
std::vector<TruthSample> serve(const Setup& setup, const Scenario& scenario, const std::atomic<bool>& stop,
                               const std::function<void(const std::string&)>& report);

}  // namespace tellonav::sim
