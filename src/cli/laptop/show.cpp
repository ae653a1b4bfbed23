#include "cli/laptop/adapters.h"
#include "cli/output.h"
#include "mapping/drawing/show_map.h"

namespace tellonav::cli {

int show(const ShowArguments& arguments) {
  if (arguments.map.empty() && arguments.config.empty())
    throw InputError("name a map, or a configuration with --config.");
  check_output(arguments.out, {arguments.map, arguments.config, arguments.route, arguments.calibration});
  mapping::show_map(
      {arguments.map, arguments.config, arguments.route, arguments.calibration, arguments.height_m, arguments.out},
      terminal());
  return kDone;
}

}  // namespace tellonav::cli
