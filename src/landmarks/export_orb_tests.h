#pragma once

#include <ostream>

namespace tellonav {

/// Writes the definition of kOrbTests. Throws std::runtime_error.
void write_orb_tests(std::ostream& out);

}  // namespace tellonav
