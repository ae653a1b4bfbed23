#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "flight/status.h"
#include "telemetry/scene.h"

namespace tellonav {

class TaskQueue;

/// Formats the status as one JSON object that fits a datagram. docs/telemetry.md lists its fields.
class TelemetryFormatter {
 public:
  static constexpr std::size_t kMaxBytes = 1399;

  /// `run` tells one run of the daemon from the next; zero leaves it out.
  explicit TelemetryFormatter(std::uint32_t run = 0) : run_(run) {}

  /// The text lasts until the next call. It never allocates.
  std::string_view format(const FlightStatus& status, std::int64_t sequence, const ScenePart& scene = {},
                          const TaskQueue* tasks = nullptr);
  /// The same for `teach`, which has a state of its own. `message` must be printable ASCII.
  std::string_view format_teaching(const FlightStatus& status, std::int64_t sequence, std::string_view message);

 private:
  std::uint32_t run_;
  std::array<char, kMaxBytes> buffer_{};
};

}  // namespace tellonav
