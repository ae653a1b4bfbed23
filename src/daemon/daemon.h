#pragma once

#include "config/setup.h"

namespace tellonav {

/// Runs until SIGTERM or SIGINT, and returns the exit status. Throws, before any packet is sent, InputError for a bad
/// configuration and std::runtime_error for a camera, port or socket that is not to be had.
int run_daemon(const Setup& setup);

}  // namespace tellonav
