// What a simulated flight leaves behind: a sentence on how it ended, and its files.
#pragma once

#include <filesystem>

#include "sim/lockstep.h"

namespace tellonav::sim {

/// How the flight ended and why. It says so if the true path contradicts what the daemon reported.
std::string describe_outcome(const Flight& flight);

/// Writes truth.csv and flight.svg, and returns the picture's path. Throws InputError.
std::string write_true_path(const std::filesystem::path& folder, const Setup& setup,
                            const std::vector<TruthSample>& truth, const Score& score);

/// Writes flight.ulg, then flight-2.ulg and so on if the daemon was restarted. Throws InputError.
void write_logs(const std::filesystem::path& folder, const std::vector<std::string>& logs);

}  // namespace tellonav::sim
