#include "tello/station_mode.h"

#include <algorithm>
#include <asio/io_context.hpp>
#include <stdexcept>

namespace tellonav {
namespace {

constexpr int kAttempts = 3;  // A guess, like the time that each one waits.
constexpr std::chrono::milliseconds kWaitForAReply(800);
constexpr int kFirstSdkWithStationMode = 20;
constexpr int kFirstSdkWithVideoAsAStation = 30;

/// Sends one command at a time, and repeats it until a reply comes.
class Dialogue {
 public:
  explicit Dialogue(const TelloAddress& address)
      : link_(
            loop_, address, [this](const Reply& reply) { reply_ = reply; },
            [this](const DroneState& state) {
              motors_ran_ = motors_ran_ || state.motor_time_s > motor_time_s_.value_or(state.motor_time_s);
              motor_time_s_ = state.motor_time_s;
            }) {}

  /// It always waits in full, so that a late reply is not taken for the next command's.
  std::optional<Reply> ask(std::string_view text) {
    reply_.reset();
    for (int attempt = 0; attempt < kAttempts && !reply_; ++attempt) {
      link_.send_text(text);
      loop_.run_for(kWaitForAReply);
    }
    return reply_;
  }

  bool motors_ran() const { return motors_ran_; }

 private:
  asio::io_context loop_{1};
  std::optional<Reply> reply_;
  std::optional<int> motor_time_s_;
  bool motors_ran_ = false;
  TelloLink link_;
};

}  // namespace

std::string problem_with(const WifiNetwork& network) {
  // The lengths are Wi-Fi's own limits.
  if (network.name.empty() || network.name.size() > 32) return "a network's name has 1 to 32 characters.";
  if (network.password.size() < 8 || network.password.size() > 63) return "a Wi-Fi password has 8 to 63 characters.";
  const std::string both = network.name + network.password;
  if (std::any_of(both.begin(), both.end(), [](unsigned char c) { return c <= ' ' || c > '~'; })) {
    return "the Tello's SDK cannot carry a space, or a letter that is not ASCII, in a name or a password. Use another "
           "network, such as the router's one for guests.";
  }
  return "";
}

int enter_station_mode(const TelloAddress& address, const WifiNetwork& network, bool needs_video) {
  Dialogue tello(address);
  const std::optional<Reply> hello = tello.ask(to_text({Command::Kind::enter_sdk}).view());
  const std::optional<Reply> version = hello ? tello.ask(to_text({Command::Kind::ask_version}).view()) : std::nullopt;
  if (!version) {
    throw std::runtime_error("the Tello at " + address.host +
                             " does not answer. Switch it on, join its own Wi-Fi, and check tello.host.");
  }
  if (tello.motors_ran()) throw std::runtime_error("the Tello's motors are running. Land it first.");
  if (version->kind != Reply::Kind::number || version->number < kFirstSdkWithStationMode)
    throw std::runtime_error(
        "this Tello has no station mode. Only a Tello EDU or TT has it. Use the Tello's own Wi-Fi.");
  if (needs_video && version->number < kFirstSdkWithVideoAsAStation) {
    throw std::runtime_error(
        "this Tello has SDK 2.0, which sends no video in station mode, and camera.source is tello. Nothing was "
        "changed. Use the Tello's own Wi-Fi, or update its firmware in the Tello EDU app.");
  }
  const std::optional<Reply> reply = tello.ask("ap " + network.name + " " + network.password);
  if (!reply) {
    throw std::runtime_error(
        "the Tello did not confirm it. If it has restarted and its own Wi-Fi is gone, it has joined the network "
        "anyway. Otherwise try again.");
  }
  // Real drones answer "OK,drone will reboot in 3s". A refusal is not shown, since it may repeat the password.
  if (reply->kind != Reply::Kind::ok && !reply->text.view().starts_with("OK"))
    throw std::runtime_error("the Tello refused to join that network. Check its name and password.");
  return version->number;
}

}  // namespace tellonav
