#include "daemon/early_landing.h"

#include <asio/io_context.hpp>
#include <condition_variable>
#include <future>

#include "daemon/state_dir.h"
#include "tello/link.h"

namespace tellonav {
namespace {

constexpr std::chrono::milliseconds kLandingRepeat(500);  // As the flight core repeats it.
constexpr std::chrono::seconds kLandingAfterError(3);     // Six tries: at 20 % loss, all fail once in 15,000 times.

void send_landing(const std::stop_token& stop, const TelloAddress& address, std::promise<void> has_sent) {
  asio::io_context loop(1);
  std::optional<TelloLink> link;
  try {
    link.emplace(
        loop, address, [](const Reply& /*reply*/) {}, [](const DroneState& /*state*/) {});
  } catch (const std::runtime_error&) {
    return;  // The flight is that of a daemon which is still running.
  }
  link->send({Command::Kind::enter_sdk});
  std::mutex mutex;
  std::unique_lock lock(mutex);
  for (bool is_first = true; is_first || !stop.stop_requested(); is_first = false) {
    link->send({Command::Kind::sticks});
    link->send({Command::Kind::land});
    if (is_first) has_sent.set_value();
    std::condition_variable_any().wait_for(lock, stop, kLandingRepeat, [] { return false; });
  }
}

}  // namespace

EarlyLanding::EarlyLanding(const Config& config) {
  if (config.tello.host.empty() || !StateDir::has_flight_under_way(config)) return;
  std::promise<void> has_sent;
  const std::future<void> first_commands = has_sent.get_future();
  sender_ = std::jthread(send_landing, config.tello, std::move(has_sent));
  first_commands.wait();
}

EarlyLanding::~EarlyLanding() {
  if (sender_.joinable() && std::uncaught_exceptions() > 0) std::this_thread::sleep_for(kLandingAfterError);
}

}  // namespace tellonav
