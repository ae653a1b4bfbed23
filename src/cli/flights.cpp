#include "cli/commands.h"
#include "cli/output.h"
#include "config/config_file.h"
#include "rounds/flight_history.h"

namespace tellonav::cli {

int list_flights(const FlightsArguments& arguments) {
  const Config config = parse_config(read_text_file(arguments.config), FileNeed::optional);
  const std::vector<PastFlight> flights = read_flights(config.state_dir);
  if (flights.empty()) fmt::print(stderr, "There are no flights in {} yet.\n", config.state_dir);
  for (const PastFlight& flight : flights)
    fmt::print("{}\n", arguments.json ? to_text(json_of(flight)) : describe(flight));
  return kDone;
}

}  // namespace tellonav::cli
