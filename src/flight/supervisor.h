// Which state follows which, as one table. docs/flight.md has the same table for pilots.
#pragma once

#include <bitset>
#include <optional>

#include "flight/reasons.h"

namespace tellonav {

/// The conditions that hold at this tick.
class Conditions {
 public:
  void set(Reason reason, bool holds = true) {
    if (holds && reason != Reason::none) bits_.set(static_cast<std::size_t>(reason));
  }
  void clear(Reason reason) { bits_.reset(static_cast<std::size_t>(reason)); }
  bool has(Reason reason) const { return bits_.test(static_cast<std::size_t>(reason)); }

 private:
  std::bitset<kReasonCount> bits_;
};

struct Transition {
  State to;
  Reason reason;
};

/// The first rule that applies, if any.
std::optional<Transition> next_state(State state, const Conditions& conditions);

}  // namespace tellonav
