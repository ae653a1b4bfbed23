// Nearest-neighbour matching of binary descriptors by Hamming distance, with Lowe's ratio test.
//
// All matching goes through this file. Its users differ only in how they choose the candidates: by hash tables, by a
// window round a predicted pixel, or along an epipolar line.
#pragma once

#include <algorithm>
#include <cstdint>

#include "landmarks/features/orb.h"

namespace tellonav {

inline constexpr int kDescriptorBits = 256;

/// The Hamming distance, for a caller that needs it only up to `limit`. Most candidates are unrelated, so the second
/// half is skipped when the first half already differs in over 5/8 of `limit`. The result is then kDescriptorBits.
inline int bounded_distance(const Descriptor& a, const Descriptor& b, int limit) {
  const int first_half = half_hamming_distance(a, b, 0);
  return 8 * first_half > 5 * limit ? kDescriptorBits : first_half + half_hamming_distance(a, b, 4);
}

struct MatchCriteria {
  int max_distance;             ///< In bits.
  int max_ratio_percent = 100;  ///< The nearest candidate's distance, as a percentage of the second nearest's.
};

/// Finds the best match for one descriptor among the candidates that it is offered. It does not allocate.
class DescriptorMatcher {
 public:
  DescriptorMatcher(const Descriptor& query, const MatchCriteria& criteria)
      : query_(query),
        max_ratio_percent_(criteria.max_ratio_percent),
        second_(100 * criteria.max_distance / criteria.max_ratio_percent + 1) {}

  /// False if offer() would ignore this candidate.
  bool could_matter(const Descriptor& candidate) const {
    return bounded_distance(query_, candidate, second_) < second_;
  }
  /// Returns whether this candidate is the nearest so far. One corner is often stored several times, for different
  /// scales or directions, and must not fail the ratio test against itself. So `is_other_corner(best())` says whether
  /// the candidate is a different corner from the nearest so far. It is called for close candidates only.
  template <typename IsOtherCorner>
  bool offer(std::uint32_t id, const Descriptor& candidate, IsOtherCorner is_other_corner) {
    const int distance = bounded_distance(query_, candidate, second_);
    if (distance >= second_) return false;
    if (nearest_ < second_ && is_other_corner(best_)) second_ = std::max(distance, nearest_);
    if (distance >= nearest_) return false;
    nearest_ = distance;
    best_ = id;
    return true;
  }
  /// The same with no ratio test.
  bool offer(std::uint32_t id, const Descriptor& candidate) {
    return offer(id, candidate, [](std::uint32_t /*best*/) { return false; });
  }

  /// Whether the nearest candidate meets the criteria.
  bool has_match() const { return second_ > 0 && 100 * nearest_ <= max_ratio_percent_ * second_; }
  std::uint32_t best() const { return best_; }
  int distance() const { return nearest_; }
  /// The ratio of the ratio test, in thousandths. Lower is more distinctive. It needs has_match().
  int ratio_per_mille() const { return 1000 * nearest_ / second_; }

 private:
  Descriptor query_;
  int max_ratio_percent_;
  int second_;  // It starts at the least distance that cannot make an acceptable match fail the ratio test.
  int nearest_ = kDescriptorBits;
  std::uint32_t best_ = 0;
};

}  // namespace tellonav
