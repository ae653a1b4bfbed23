#pragma once

#include <functional>
#include <optional>

namespace tellonav::testing {

/// How often this thread calls malloc during `work`. Nothing under a sanitizer, which has malloc to itself.
std::optional<long> count_allocations(const std::function<void()>& work);

}  // namespace tellonav::testing
