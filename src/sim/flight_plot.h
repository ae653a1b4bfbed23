// Pictures of a route and the path that was really flown.
#pragma once

#include <string>

#include "config/setup.h"
#include "sim/score.h"

namespace tellonav::sim {

/// From above, in plain characters, for a terminal.
std::string plot_as_text(const Setup& setup, const std::vector<TruthSample>& truth);

/// From above with the markers, the furniture and the fence, and the height over time. `caption` must be free of
/// markup.
std::string plot_as_svg(const Setup& setup, const std::vector<TruthSample>& truth, const std::string& caption);

}  // namespace tellonav::sim
