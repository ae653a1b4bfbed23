// A list of the labels that should be there, as a spreadsheet saves it.
#pragma once

#include "config/text_file.h"
#include "results/label_changes.h"

namespace tellonav {

struct ExpectedLabel {
  std::string text;
  std::optional<Eigen::Vector3d> position;
};

/// Throws InputError.
std::vector<ExpectedLabel> parse_expected_labels(const TextFile& file);

struct StockLine {
  enum class Kind { found, misplaced, missing, not_seen, unexpected };

  Kind kind = Kind::not_seen;
  std::string text;
  std::optional<Eigen::Vector3d> expected_at;
  std::optional<Eigen::Vector3d> found_at;
};

std::string_view name_of(StockLine::Kind kind);

/// A line for each expected label, and then one for each label that was read but not expected. `frames` are of the
/// round that `changes` call now.
std::vector<StockLine> check_stock(const std::vector<ExpectedLabel>& expected, const std::vector<LabelChange>& changes,
                                   std::span<const ScanFrame> frames);

}  // namespace tellonav
