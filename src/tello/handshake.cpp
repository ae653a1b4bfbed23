#include "tello/handshake.h"

namespace tellonav {
namespace {

// Flight logs are replayed through this file, so a change to any of these values changes the replay of old logs.

// The stream has 10 packets a second. With independent losses of 20 %, twelve in a row have a probability of 4e-9.
constexpr double kStreamTimeoutS = 1.2;
constexpr double kRetryPeriodS = 0.5;  // A guess: several times the round trip of a good Wi-Fi link.
// A guess: rare enough that its `ok` is seldom confused with the `ok` of `land`.
constexpr double kRetryPeriodInAirS = 2.0;
constexpr double kReplyDelayS = 0.3;  // A guess at the longest usual round trip.
// A guess. With no state stream, an `ok` shows for this long that the drone is there.
constexpr double kReplyValidS = 3.0;
constexpr int kMaxVersionQueries = 3;  // A guess. The version is not needed to fly.

constexpr int kSdkWithoutVersionQuery = 13;  // SDK 1.3 does not know `sdk?`.

}  // namespace

void StateStream::on_packet(double now_s) {
  if (!is_running(now_s)) started_at_s_ = now_s;
  last_packet_at_s_ = now_s;
}

bool StateStream::is_running(double now_s) const { return now_s - last_packet_at_s_ < kStreamTimeoutS; }

std::optional<double> StateStream::running_for_s(double now_s) const {
  return is_running(now_s) ? std::optional(now_s - started_at_s_) : std::nullopt;
}

void Handshake::on_reply(double now_s, const Reply& reply, Phase phase) {
  const bool awaits_version = version_queries_ > 0 && sdk_version_ == 0 && phase != Phase::in_air;
  switch (reply.kind) {
    case Reply::Kind::ok:
      last_ok_at_s_ = now_s;
      not_activated_ = false;
      break;
    case Reply::Kind::not_activated: not_activated_ = true; break;
    case Reply::Kind::error:
    case Reply::Kind::unknown_command:
      if (awaits_version && !reply.text.view().ends_with("port")) sdk_version_ = kSdkWithoutVersionQuery;
      break;
    case Reply::Kind::number:
      if (awaits_version) sdk_version_ = reply.number;
      break;
    case Reply::Kind::other: break;
  }
}

std::optional<Command::Kind> Handshake::next_command(double now_s, std::optional<double> streaming_for_s, Phase phase) {
  const bool in_air = phase == Phase::in_air;
  if (now_s - last_sent_at_s_ < (in_air ? kRetryPeriodInAirS : kRetryPeriodS)) return std::nullopt;
  // In the air, only a stopped stream is a reason to connect again.
  if (in_air ? !streaming_for_s : problem(now_s, streaming_for_s) != Problem::none) {
    last_sent_at_s_ = now_s;
    return Command::Kind::enter_sdk;
  }
  if (phase == Phase::before_take_off && sdk_version_ == 0 && version_queries_ < kMaxVersionQueries) {
    ++version_queries_;
    last_sent_at_s_ = now_s;
    return Command::Kind::ask_version;
  }
  return std::nullopt;
}

Handshake::Problem Handshake::problem(double now_s, std::optional<double> streaming_for_s) const {
  if (not_activated_) return Problem::not_activated;
  // After a break in the stream, the drone may have been restarted or exchanged, so it has to reply again.
  if (now_s - last_ok_at_s_ > streaming_for_s.value_or(0.0) + kReplyValidS) return Problem::no_reply;
  return streaming_for_s ? Problem::none : Problem::no_state_stream;
}

bool Handshake::expects_reply(double now_s) const { return now_s - last_sent_at_s_ < kReplyDelayS; }

}  // namespace tellonav
