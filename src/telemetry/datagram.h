#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "flight/status.h"

namespace tellonav {

/// Formats the status as one JSON object that fits a datagram. docs/telemetry.md lists its fields.
class TelemetryFormatter {
 public:
  static constexpr std::size_t kMostBytes = 1399;

  /// The text lasts until the next call. It never allocates.
  std::string_view format(const FlightStatus& status, std::int64_t sequence);

 private:
  std::array<char, kMostBytes> buffer_{};
};

}  // namespace tellonav
