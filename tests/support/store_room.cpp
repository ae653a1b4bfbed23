#include "support/store_room.h"

#include "config/route_file.h"
#include "support/files.h"

namespace tellonav::testing {

Setup store_setup(const std::string& route_yaml) {
  Setup setup = load_setup(source_path("config/store.yaml"));
  if (!route_yaml.empty())
    setup.route = parse_route({"store.yaml", "fence: {min: [-2, -1.7, 0], max: [2, 1.7, 2.2]}\n" + route_yaml});
  return setup;
}

sim::Flight fly_round(const Setup& setup, const std::string& state_dir, const sim::Scenario& scenario,
                      sim::LockstepOptions options) {
  Recorder recorder(setup, state_dir);
  options.recorder = &recorder;
  return sim::fly_lockstep(setup, scenario, options);
}

RoundResults results_in(const std::string& state_dir) {
  return gather_results({state_dir}, [](const std::string& /*name*/, std::string_view /*bytes*/) {});
}

}  // namespace tellonav::testing
