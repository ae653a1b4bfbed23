// One direction of the Wi-Fi link: a queue of datagrams, ordered by the time at which each arrives.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "sim/random.h"

namespace tellonav::sim {

/// The range of the extra delay that the faults `radio-delay` and `reply-delay` add. Each datagram draws its own delay
/// uniformly, so datagrams overtake each other unless the two limits are equal. The default is a stress test, not a
/// measurement.
struct RadioDelay {
  double min_s = 0.0;
  double max_s = 1.0;
};

class Radio {
 public:
  explicit Radio(Random random) : random_(random) {}

  /// A healthy link keeps the order of its datagrams. A lossy link drops some, and reorders or duplicates others.
  void send(double now_s, const std::string& datagram, bool lossy, double extra_delay_s) {
    if (!lossy) {
      last_due_s_ = std::max(last_due_s_, now_s + random_.uniform(kMinTransitS, kMaxTransitS));
      in_transit_.emplace(last_due_s_ + extra_delay_s, datagram);
      return;
    }
    if (random_.chance(kLostShare)) return;
    for (int copies = random_.chance(kDuplicatedShare) ? 2 : 1; copies > 0; --copies) {
      const double transit_s = random_.uniform(kMinTransitS, random_.chance(kSlowShare) ? kMaxSlowS : kMaxTransitS);
      in_transit_.emplace(now_s + transit_s + extra_delay_s, datagram);
    }
  }

  std::optional<std::string> receive(double now_s) {
    if (in_transit_.empty() || in_transit_.begin()->first > now_s) return std::nullopt;
    return std::move(in_transit_.extract(in_transit_.begin()).mapped());
  }

 private:
  // With the drone's 30 ms to answer, a round trip takes 34 to 54 ms. Users report 28 to 85 ms.
  static constexpr double kMinTransitS = 0.002;
  static constexpr double kMaxTransitS = 0.012;
  // Guesses at a poor link.
  static constexpr double kLostShare = 0.2;
  static constexpr double kDuplicatedShare = 0.1;
  static constexpr double kSlowShare = 0.15;
  static constexpr double kMaxSlowS = 0.16;

  Random random_;
  std::multimap<double, std::string> in_transit_;
  double last_due_s_ = 0.0;
};

}  // namespace tellonav::sim
