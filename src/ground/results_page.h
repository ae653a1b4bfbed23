#pragma once

#include "results/round_results.h"

namespace tellonav::ground {

/// It needs only the pictures beside it.
std::string results_page(const RoundResults& results);

}  // namespace tellonav::ground
