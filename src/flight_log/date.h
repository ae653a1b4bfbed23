#pragma once

#include <array>
#include <ctime>
#include <string>

namespace tellonav {

/// In ISO 8601, in UTC. It is only for people to read, because a Pi's clock can go back after a power cut.
inline std::string format_date(std::time_t time = std::time(nullptr)) {
  std::tm parts{};
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%Y-%m-%dT%H:%M:%SZ", ::gmtime_r(&time, &parts))};
}

}  // namespace tellonav
