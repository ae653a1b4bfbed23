#pragma once

#include <map>
#include <optional>
#include <string>

#include "sim/random.h"

namespace tellonav::sim {

/// Datagrams on their way, in one direction.
class Radio {
 public:
  explicit Radio(Random random) : random_(random) {}

  /// A lossy radio drops a fifth of its datagrams, and reorders or doubles some of the rest.
  void send(double now_s, const std::string& datagram, bool lossy) {
    if (!lossy) {
      last_due_s_ = std::max(last_due_s_, now_s + random_.uniform(0.002, 0.012));
      in_air_.emplace(last_due_s_, datagram);
      return;
    }
    if (random_.chance(0.2)) return;
    for (int copies = random_.chance(0.1) ? 2 : 1; copies > 0; --copies) {
      in_air_.emplace(now_s + random_.uniform(0.002, random_.chance(0.15) ? 0.16 : 0.012), datagram);
    }
  }

  std::optional<std::string> receive(double now_s) {
    if (in_air_.empty() || in_air_.begin()->first > now_s) return std::nullopt;
    return std::move(in_air_.extract(in_air_.begin()).mapped());
  }

 private:
  Random random_;
  std::multimap<double, std::string> in_air_;
  double last_due_s_ = 0.0;
};

}  // namespace tellonav::sim
