#include "cli/fast_daemon.h"

#include <asio/io_context.hpp>

#include "daemon/request_handler.h"
#include "telemetry/datagram.h"

namespace tellonav::cli {
namespace {

constexpr double kLongestStartS = 5.0;
constexpr int kTicksPerHurriedDatagram = 10;

bool may_hurry(const Mission& mission) {
  const FlightStatus& status = mission.status();
  if (status.state < State::ready) return status.time_s < kLongestStartS;
  const TaskQueue::Entry* running = mission.tasks().running();
  return running != nullptr && running->task.kind != Task::Kind::velocity && status.state != State::holding;
}

}  // namespace

sim::Flight serve_fast(const Setup& setup, const sim::Scenario& scenario, const sim::TruthListener& goes_on,
                       LogSink& log) {
  asio::io_context loop(1);
  Mission* mission = nullptr;
  double now_s = 0.0;
  std::int64_t ticks = 0;
  SceneSender scene;
  TelemetryFormatter formatter;
  const auto telemetry = [&] {
    const MissionStatus report = mission->report();
    return formatter.format(mission->status(), ticks, {}, &report);
  };
  RequestHandler handler(
      {&setup, [&]() -> Mission& { return *mission; }, &scene, [&] { return now_s; }, telemetry, nullptr});
  ControlServer server(loop, setup.config.control_socket, handler);

  auto due = std::chrono::steady_clock::now();
  const auto pilot = [&](double time_s, Mission& current) {
    mission = &current;
    now_s = time_s;
    const bool hurries = may_hurry(current);
    if (++ticks % kTicksPerHurriedDatagram == 0 || !hurries) server.publish(telemetry());
    handler.answer_waiting(server);
    due = std::max(due + std::chrono::milliseconds(static_cast<int>(1000 * kTickS)), std::chrono::steady_clock::now());
    if (hurries) {
      current.heard_from(now_s, current.pilot());  // Its heartbeats are in real time.
      loop.poll();
      due = std::chrono::steady_clock::now();
    } else {
      loop.run_until(due);
    }
  };
  return sim::fly_lockstep(setup, scenario, {.render = false, .log = &log, .pilot = pilot, .goes_on = goes_on});
}

}  // namespace tellonav::cli
