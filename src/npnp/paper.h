// Algorithm 1 of the paper, on all 70 moments: the reference for the tuned solver. It is no part of the library or the
// daemon. docs/solver.md lists the few places where it departs from the text.
#pragma once

#include "npnp/npnp.h"

namespace npnp::paper {

Solution solve(std::span<const Correspondence> correspondences);

}  // namespace npnp::paper
