#pragma once

#include "experiments/adversary.h"
#include "experiments/trials.h"

namespace tellonav::experiments {

/// Markdown: each of the paper's claims, with its figures.
std::string verdicts(const std::vector<Results>& all, const std::vector<Hunt>& hunts);

/// Markdown: every method on one dataset.
std::string table_of(const Results& results);

}  // namespace tellonav::experiments
