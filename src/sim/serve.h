// The simulator in real time, for the real daemon to fly.
#pragma once

#include <functional>

#include "sim/scenario.h"
#include "sim/score.h"

namespace tellonav::sim {

/// Hears the time and the body's true pose twenty times a second, and says whether to go on.
using TruthListener = std::function<bool(double, const Pose&)>;

/// Acts as the drone and the camera until `goes_on` says false. It speaks the Tello's protocol on loopback UDP at the
/// configuration's ports, and sends frames to the FIFO at camera.path or as the Tello's video. Returns the true path.
/// Throws InputError if the drone's address is not a loopback address, a port is taken, or the room cannot be drawn.
std::vector<TruthSample> serve(const Setup& setup, const Scenario& scenario, const TruthListener& goes_on,
                               const std::function<void(const std::string&)>& report);

}  // namespace tellonav::sim
