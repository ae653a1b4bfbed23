// Which state follows which, as one table. docs/flight.md has the same table for pilots.
#pragma once

#include <optional>

#include "flight/reasons.h"

namespace tellonav {

struct Transition {
  State to;
  Reason reason;
};

/// The first rule that applies, if any.
std::optional<Transition> next_state(State state, const Conditions& conditions);

}  // namespace tellonav
