// Pictures and videos of the simulated room, taken without flying.
#pragma once

#include "sim/scenario.h"

namespace tellonav::sim {

/// Writes one frame as a Y4M file. Throws InputError.
void write_picture(const std::string& path, const Setup& setup, const Scenario& scenario, const Pose& world_T_camera);

/// Writes a scan of the whole room as a Y4M video. Returns each frame's time and true camera pose. Throws InputError.
std::vector<std::pair<double, Pose>> write_scan(const std::string& path, const Setup& setup, const Scenario& scenario,
                                                int frames);

}  // namespace tellonav::sim
