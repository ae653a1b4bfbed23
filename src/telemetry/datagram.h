#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "flight/status.h"
#include "telemetry/scene.h"

namespace tellonav {

struct MissionStatus;

/// What `teach` is doing.
struct TeachingStatus {
  enum class Phase { walking, processing, done, failed };

  Phase phase = Phase::walking;
  std::string_view message;  ///< It must be printable ASCII.
  unsigned headings = 0;     ///< A bit for each eighth of a turn that the drone has faced.
  double roll_share = 0.0;   ///< Of the tipping that is needed.
  double pitch_share = 0.0;
};

/// Formats the status as one JSON object that fits a datagram. docs/telemetry.md lists its fields.
class TelemetryFormatter {
 public:
  static constexpr std::size_t kMaxBytes = 1399;

  /// `run` tells one run of the daemon from the next; zero leaves it out.
  explicit TelemetryFormatter(std::uint32_t run = 0) : run_(run) {}

  /// The text lasts until the next call. It never allocates.
  std::string_view format(const FlightStatus& status, std::int64_t sequence, const ScenePart& scene = {},
                          const MissionStatus* mission = nullptr);
  /// The same for `teach`, which has a state of its own.
  std::string_view format_teaching(const FlightStatus& status, std::int64_t sequence, const TeachingStatus& teaching);

 private:
  std::uint32_t run_;
  std::array<char, kMaxBytes> buffer_{};
};

}  // namespace tellonav
