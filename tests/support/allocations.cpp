#include "support/allocations.h"

#include <cstdlib>

#ifdef TELLONAV_SANITIZED

std::optional<long> tellonav::testing::count_allocations(const std::function<void()>& work) {
  work();
  return std::nullopt;
}

#else

namespace {
thread_local long allocations = 0;
}

// Both operator new and Eigen end up here.
extern "C" void* __libc_malloc(std::size_t size);  // NOLINT: glibc's name.
extern "C" void* malloc(std::size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}

std::optional<long> tellonav::testing::count_allocations(const std::function<void()>& work) {
  const long before = allocations;
  work();
  return allocations - before;
}

#endif
