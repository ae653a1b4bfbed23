// The Tello's text SDK, versions 1.3, 2.0 and 3.0. Everything outside this file uses the project's own axes and units.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace tellonav {

/// Short text that never allocates.
class ShortText {
 public:
  ShortText() = default;
  explicit ShortText(std::string_view text) { append(text); }

  /// Cuts what does not fit.
  void append(std::string_view text) { size_ += text.copy(chars_.data() + size_, chars_.size() - size_); }
  std::string_view view() const { return {chars_.data(), size_}; }

 private:
  std::array<char, 48> chars_{};
  std::size_t size_ = 0;
};

/// Stick positions from -100 to 100, along the body's axes.
struct Sticks {
  int forward = 0;
  int left = 0;
  int up = 0;
  int turn_left = 0;

  bool operator==(const Sticks&) const = default;
};

/// Where a Tello sends its streams, unless `port` has moved them. Only SDK 3.0 has that command.
inline constexpr std::uint16_t kUsualStatePort = 8890;
inline constexpr std::uint16_t kUsualVideoPort = 11111;

/// A Tello reports its attitude ten times a second. Over a longer gap than two lost packets, it counts as unknown.
inline constexpr double kLongestAttitudeGapS = 0.35;

/// Counter-clockwise, seen from above.
enum class FlipDirection : std::uint8_t { forward, left, back, right };
inline constexpr std::array<std::string_view, 4> kFlipDirections{"forward", "left", "back", "right"};

struct Command {
  enum class Kind { enter_sdk, ask_version, take_off, land, stop_motors, start_video, sticks, set_ports, flip };
  Kind kind = Kind::sticks;
  Sticks sticks;
  std::array<std::uint16_t, 2> ports{};  ///< For the state and the video.
  FlipDirection flip = FlipDirection::forward;

  bool operator==(const Command&) const = default;
};

ShortText to_text(const Command& command);

struct Reply {
  enum class Kind { ok, error, not_activated, unknown_command, number, other };
  Kind kind = Kind::other;
  int number = 0;
  ShortText text;  ///< Printable ASCII only.
};

/// Nothing for a datagram that is not text, such as the app protocol's packet that can precede the first "ok".
std::optional<Reply> parse_reply(std::string_view datagram);

/// One line of the state stream.
struct DroneState {
  double roll_rad = 0.0;                 ///< Positive with the right side down.
  double pitch_rad = 0.0;                ///< Positive with the nose down.
  double yaw_rad = 0.0;                  ///< Counter-clockwise from the heading at power-on.
  std::array<double, 3> velocity_m_s{};  ///< Forward and left as at power-on, and up. In steps of 0.1.
  std::optional<double> clearance_m;     ///< To the surface below. About 0.1 on the floor.
  double height_m = 0.0;                 ///< Above take-off; it may read 0.35 low.
  int battery_percent = 0;
  int temperature_c = 0;
  int motor_time_s = 0;  ///< It advances only while the motors run.
};

/// Nothing unless every field that is used is there and in range.
std::optional<DroneState> parse_state(std::string_view datagram);

}  // namespace tellonav
