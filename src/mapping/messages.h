#pragma once

#include <functional>
#include <string>

namespace tellonav::mapping {

/// Where a long job sends its text, one line at a time. So the warnings still reach the user if the job then throws.
struct Messages {
  void warn(const std::string& sentence) const { note("warning: " + sentence); }

  std::function<void(const std::string&)> result;  ///< What was measured or written.
  std::function<void(const std::string&)> note;    ///< What was assumed or left out.
};

}  // namespace tellonav::mapping
