#pragma once

#include "flight_log/dynamics_fit.h"

namespace tellonav::ground {

/// One HTML file that needs nothing else. The flight must have a tick.
std::string report_page(const Replay& flight, const std::string& name, const std::string& advice);

}  // namespace tellonav::ground
