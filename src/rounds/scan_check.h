#pragma once

#include "config/setup.h"

namespace tellonav {

/// A line for each scan of the route: how small a label it can read.
std::vector<std::string> describe_scans(const Setup& setup);

}  // namespace tellonav
