// The results as files for programs, and as lines for a terminal. docs/rounds.md gives the formats.
#pragma once

#include "results/round_results.h"

namespace tellonav {

/// Gives results.jsonl, codes.csv and summary.json to `put`.
void write_tables(const RoundResults& results, const FileSink& put);

/// To the centimetre.
std::string place_text(const Eigen::Vector3d& position);
/// Such as "2 photos and 9 labels. Since round 1: 1 moved, 1 missing, 1 photo changed."
std::string headline_of(const RoundResults& results);
/// Such as "photo 'shelf' and scan at waypoint 2".
std::string describe(const StopRecord& stop);
/// The headline, and a line for each change and for each stop that was not done.
std::string describe(const RoundResults& results);
/// Whether every expected label was found in its place.
bool has_all_expected(const RoundResults& results);

/// A line for each. Throws InputError.
std::string describe_rounds(const std::filesystem::path& state_dir);

}  // namespace tellonav
