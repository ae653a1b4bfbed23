// The files of page/ and the plotting library, which the build puts into the program.
#pragma once

#include <string>
#include <string_view>

namespace tellonav::ground {

std::string_view asset(std::string_view name);

/// One page's own script, after all that it uses.
inline std::string page_script(std::string_view name) {
  std::string script;
  for (const std::string_view part : {"chart.min.js", "common.js", "room.js", "camera.js", "plots.js"})
    script.append(asset(part)).append("\n");
  return script.append(asset(name));
}

}  // namespace tellonav::ground
