#include "daemon/early_landing.h"

#include <asio/io_context.hpp>

#include "daemon/state_dir.h"
#include "tello/link.h"

namespace tellonav {
namespace {

constexpr std::chrono::milliseconds kLandingPoll(10);
constexpr int kPollsPerLanding = 50;                   // Every 0.5 s, as the flight core repeats it.
constexpr std::chrono::seconds kLandingAfterError(3);  // Six tries: at 20 % loss, all fail once in 15,000 times.

}  // namespace

struct EarlyLanding::Link {
  explicit Link(const TelloAddress& address)
      : tello(
            loop, address, [](const Reply& /*reply*/) {}, [](const DroneState& /*state*/) {}) {}

  asio::io_context loop{1};
  TelloLink tello;
};

EarlyLanding::EarlyLanding(const Config& config) {
  if (config.tello.host.empty() || !StateDir::has_flight_under_way(config)) return;
  try {
    link_ = std::make_unique<Link>(config.tello);
  } catch (const std::runtime_error&) {
    return;  // The flight is that of a daemon which is still running.
  }
  link_->tello.send({Command::Kind::enter_sdk});
  send();
  repeater_ = std::thread([this] {
    for (int polls = 1; !stops_; ++polls) {
      std::this_thread::sleep_for(kLandingPoll);
      if (polls % kPollsPerLanding == 0) send();
    }
  });
}

void EarlyLanding::send() const {
  link_->tello.send({Command::Kind::sticks});
  link_->tello.send({Command::Kind::land});
}

EarlyLanding::~EarlyLanding() {
  if (!repeater_.joinable()) return;
  if (std::uncaught_exceptions() > 0) std::this_thread::sleep_for(kLandingAfterError);
  stops_ = true;
  repeater_.join();
}

}  // namespace tellonav
