// The files of page/ and the drawing libraries, which the build puts into the program.
#pragma once

#include <string>
#include <string_view>

namespace tellonav::ground {

std::string_view asset(std::string_view name);

/// Those scripts as one, in that order.
inline std::string joined_scripts(std::initializer_list<std::string_view> names) {
  std::string script;
  for (const std::string_view name : names) script.append(asset(name)).append("\n");
  return script;
}

}  // namespace tellonav::ground
