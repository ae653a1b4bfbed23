#include "tello/protocol.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numbers>

namespace tellonav {
namespace {

using namespace std::string_view_literals;

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kBlank = " \t\r\n\0"sv;
  const std::size_t first = text.find_first_not_of(kBlank);
  return first == std::string_view::npos ? ""sv : text.substr(first, text.find_last_not_of(kBlank) + 1 - first);
}

bool begins(std::string_view text, std::string_view lower_case) {
  return text.size() >= lower_case.size() &&
         std::equal(lower_case.begin(), lower_case.end(), text.begin(),
                    [](char wanted, unsigned char found) { return wanted == std::tolower(found); });
}

/// A whole number; a fraction is dropped.
std::optional<int> to_int(std::string_view text) {
  int value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  return error == std::errc() && (end == text.end() || *end == '.') ? std::optional(value) : std::nullopt;
}

ShortText with_numbers(std::string_view verb, std::initializer_list<int> numbers) {
  ShortText text(verb);
  for (const int number : numbers) {
    std::array<char, 12> digits{' '};
    text.append({digits.data(), std::to_chars(digits.data() + 1, digits.data() + digits.size(), number).ptr});
  }
  return text;
}

enum Field { pitch, roll, yaw, vgx, vgy, vgz, temph, tof, h, bat, motor_time, kFields };

struct FieldRange {
  std::string_view key;
  int low;
  int high;
};

constexpr std::array<FieldRange, kFields> kRanges{{{"pitch", -180, 180},
                                                   {"roll", -180, 180},
                                                   {"yaw", -360, 360},
                                                   {"vgx", -1000, 1000},
                                                   {"vgy", -1000, 1000},
                                                   {"vgz", -1000, 1000},
                                                   {"temph", -50, 200},
                                                   {"tof", -100, 65535},
                                                   {"h", -100000, 100000},
                                                   {"bat", 0, 100},
                                                   {"time", 0, 10000000}}};

}  // namespace

ShortText to_text(const Command& command) {
  switch (command.kind) {
    case Command::Kind::enter_sdk: return ShortText("command");
    case Command::Kind::ask_version: return ShortText("sdk?");
    case Command::Kind::take_off: return ShortText("takeoff");
    case Command::Kind::land: return ShortText("land");
    case Command::Kind::stop_motors: return ShortText("emergency");
    case Command::Kind::start_video: return ShortText("streamon");
    case Command::Kind::set_ports: return with_numbers("port", {command.ports[0], command.ports[1]});
    case Command::Kind::flip:
      return ShortText(std::array{"flip f", "flip l", "flip b", "flip r"}[static_cast<std::size_t>(command.flip)]);
    case Command::Kind::sticks: break;
  }
  // The Tello's order and signs: right, forward, up, clockwise.
  const Sticks& s = command.sticks;
  const auto stick = [](int value) { return std::clamp(value, -100, 100); };
  return with_numbers("rc", {stick(-s.left), stick(s.forward), stick(s.up), stick(-s.turn_left)});
}

std::optional<Reply> parse_reply(std::string_view datagram) {
  const std::string_view text = trimmed(datagram);
  if (text.empty() || std::any_of(text.begin(), text.end(), [](unsigned char c) { return c < ' ' || c > '~'; })) {
    return std::nullopt;
  }
  Reply reply{.text = ShortText(text)};
  if (text.size() == 2 && begins(text, "ok")) {
    reply.kind = Reply::Kind::ok;
  } else if (begins(text, "error") || begins(text, "out of range")) {
    reply.kind = Reply::Kind::error;
  } else if (begins(text, "unactive")) {
    reply.kind = Reply::Kind::not_activated;
  } else if (begins(text, "unknown command")) {
    reply.kind = Reply::Kind::unknown_command;
  } else if (const auto number = to_int(text)) {
    reply.kind = Reply::Kind::number;
    reply.number = *number;
  }
  return reply;
}

std::optional<DroneState> parse_state(std::string_view datagram) {
  std::array<int, kFields> value{};
  unsigned found = 0;
  // Only a field that ends in a semicolon is whole.
  for (std::size_t end = 0; (end = datagram.find(';')) != std::string_view::npos; datagram.remove_prefix(end + 1)) {
    const std::string_view pair = datagram.substr(0, end);
    const std::size_t colon = pair.find(':');
    if (colon == std::string_view::npos) continue;
    const std::string_view key = trimmed(pair.substr(0, colon));
    for (std::size_t field = 0; field < kRanges.size(); ++field) {
      if (key != kRanges[field].key) continue;
      const auto number = to_int(trimmed(pair.substr(colon + 1)));
      if (!number || *number < kRanges[field].low || *number > kRanges[field].high) return std::nullopt;
      value[field] = *number;
      found |= 1U << field;
    }
  }
  if (found != (1U << kFields) - 1) return std::nullopt;

  constexpr double kRadiansPerDegree = std::numbers::pi / 180.0;
  constexpr int kNoClearanceReading = 6553;
  return DroneState{.roll_rad = value[roll] * kRadiansPerDegree,
                    .pitch_rad = -value[pitch] * kRadiansPerDegree,
                    .yaw_rad = -value[yaw] * kRadiansPerDegree,
                    .velocity_m_s = {0.1 * value[vgx], -0.1 * value[vgy], -0.1 * value[vgz]},
                    .clearance_m = value[tof] < kNoClearanceReading ? std::optional(0.01 * value[tof]) : std::nullopt,
                    .height_m = 0.01 * value[h],
                    .battery_percent = value[bat],
                    .temperature_c = value[temph],
                    .motor_time_s = value[motor_time]};
}

}  // namespace tellonav
