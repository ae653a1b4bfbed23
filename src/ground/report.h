#pragma once

#include "ground/flight_summary.h"

namespace tellonav::ground {

struct Report {
  FlightSummary summary;
  std::string advice;  ///< On the drone's dynamics, as lines for a configuration.
  std::string page;    ///< One HTML file that needs nothing else.
};

/// Throws InputError.
Report report_of(const std::string& log_path);

}  // namespace tellonav::ground
