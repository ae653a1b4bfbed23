#pragma once

#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace tellonav {

/// Adds to the niceness of the calling thread. On Linux each thread has its own.
inline void lower_thread_priority(int added_niceness) {
  const auto thread = static_cast<id_t>(::syscall(SYS_gettid));  // glibc has gettid() only from 2.30.
  ::setpriority(PRIO_PROCESS, thread, ::getpriority(PRIO_PROCESS, thread) + added_niceness);
}

}  // namespace tellonav
