// What has become of each label since an earlier round.
#pragma once

#include "rounds/labels.h"

namespace tellonav {

struct LabelChange {
  enum class Kind {
    unchanged,
    moved,
    added,       ///< The earlier round looked there, and did not read it.
    first_seen,  ///< No earlier round looked there.
    missing,     ///< This round looked there, and did not read it.
    not_seen,    ///< This round did not look there.
  };

  Kind kind = Kind::first_seen;
  std::optional<Label> now;
  std::optional<Label> before;

  const Label& label() const { return now ? *now : *before; }
};

std::string_view name_of(LabelChange::Kind kind);

struct ScannedRound {
  std::vector<Label> labels;
  std::span<const ScanFrame> frames;
};

/// One for each label of either round, in order of their texts.
std::vector<LabelChange> compare_labels(const ScannedRound& now, const ScannedRound& before);

}  // namespace tellonav
