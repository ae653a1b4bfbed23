// Decides which points of a map are gone, from the tracker's searches for them in flights.
#pragma once

#include "flight_log/recording.h"
#include "landmarks/features/feature_map.h"
#include "mapping/teach/cross_validation.h"

namespace tellonav {

class MissingPoints {
 public:
  /// The map must outlive it. Searches for points that it does not have are ignored.
  MissingPoints(const FeatureMap& map, const Recording& flights);

  /// For each point, by the searches in one fold or in both.
  std::vector<bool> gone(std::optional<Fold> fold = std::nullopt) const;
  /// What the points that one fold finds gone cost in the other: in failed searches if they stay, and in lost matches
  /// if they are dropped.
  HeldOutErrors held_out_errors(Fold fold) const;

 private:
  struct Search {
    double time_s;
    bool found;
    bool is_from_mapped_direction;
  };

  const FeatureMap* map_;
  std::vector<std::vector<Search>> searches_;  // For each point, in order of time.
};

}  // namespace tellonav
