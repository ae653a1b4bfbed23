// Carries jobs and telemetry over the standard input and output of ssh. Each message is a line `ID WORD SIZE`, and then
// that many bytes. The word is the job's name or, in an answer, done, refused or bad_input. Telemetry has the id 0.
#pragma once

#include <memory>

#include "ground/jobs.h"

namespace tellonav::ground {

/// It starts ssh again whenever that ends. An empty `config_path` is the installed one. Throws std::runtime_error if
/// the first attempt fails.
std::unique_ptr<Jobs> jobs_through_ssh(const std::string& host, const std::string& config_path);

/// The other end. It returns when its standard input is closed.
void serve_relay(Jobs& jobs);

}  // namespace tellonav::ground
