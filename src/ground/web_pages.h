#pragma once

#include <functional>
#include <string>

#include "ground/jobs.h"

namespace httplib {
class Server;
struct Request;
}  // namespace httplib

namespace tellonav::ground {

/// Serves the page. `snapshot` answers its polls.
void add_watching_routes(httplib::Server& http, bool has_jobs,
                         const std::function<std::string(const httplib::Request&)>& snapshot);

/// Serves the jobs, and the reports and results of earlier flights. Returns the secret that they need.
std::string add_job_routes(httplib::Server& http, Jobs& jobs);

}  // namespace tellonav::ground
