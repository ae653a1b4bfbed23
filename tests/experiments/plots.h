#pragma once

#include "experiments/trials.h"

namespace tellonav::experiments {

/// Summed errors and times by frame and, for a rendered set, the same with noise and each against the noise.
void plot_errors(const std::string& path, const Results& results);

/// From above: the truth, and what NPnP made of it.
void plot_trajectory(const std::string& path, const Results& results);

}  // namespace tellonav::experiments
