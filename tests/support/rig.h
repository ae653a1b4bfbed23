#pragma once

#include <fmt/core.h>

#include <sys/stat.h>

#include <csignal>

#include "support/json_lines.h"
#include "support/process.h"
#include "support/receiver.h"

namespace tellonav::testing {

/// A configuration on free loopback ports, a short route, and the programs to run on them.
struct Rig {
  Rig() {
    ::mkfifo((dir / "frames.y4m").c_str(), 0600);
    dir.write("route.yaml",
              "fence: {min: [-2, -1.7, 0], max: [2, 1.7, 2.2]}\nwaypoints:\n"
              "- {position: [0, 0, 0.9], yaw_deg: 0}\n- {position: [0.8, 0, 1]}\n- {position: [0.8, 0.5, 1]}\n");
    dir.write("config.yaml",
              fmt::format("camera: {{source: y4m, path: frames.y4m, fps: 20, latency_s: 0.04, calibration: \"{}\"}}\n"
                          "map: \"{}\"\nroute: route.yaml\nstate_dir: state\ncontrol_socket: control.sock\n"
                          "tello: {{host: 127.0.0.1, command_port: {}, local_port: {}, state_port: {}}}\n"
                          "telemetry: {{host: 127.0.0.1, port: {}}}\n",
                          source_path("config/sim_camera.yaml").string(), source_path("config/room.yaml").string(),
                          command_port, local_port, state_port, telemetry.port()));
  }

  void add_config(const std::string& line) const { dir.write("config.yaml", contents(config) + line + "\n"); }

  /// Under a sanitizer the simulator cannot keep real time, so $TELLONAV_SIMULATOR may name a plain build's.
  void start_simulator(std::vector<std::string> flags = {}) {
    const char* plain = std::getenv("TELLONAV_SIMULATOR");
    flags.insert(flags.begin(),
                 {plain != nullptr ? plain : "tellonav", "sim", "--serve", "--json", "--config", config});
    simulator.emplace(flags);
  }

  bool simulator_starts() const {
    return eventually([&] { return simulator->err().find("A simulated Tello") != std::string::npos; });
  }

  /// Returns its account of where the drone really went.
  nlohmann::json stop_simulator() {
    simulator->signal(SIGINT);
    simulator->wait();
    return json_lines(simulator->out()).at(0);
  }

  /// Kills any daemon that is running first. With $TELLONAV_ARMV6 it starts the emulated build's.
  void start_daemon(std::vector<std::string> wrapper = {}, const std::vector<std::string>& environment = {}) {
    const bool emulated = std::getenv("TELLONAV_ARMV6") != nullptr;
    if (emulated) wrapper.push_back(source_path("toolchain/run-armv6"));
    wrapper.insert(wrapper.end(),
                   {binary_path(emulated ? "armv6/bin/tellonavd" : "bin/tellonavd"), "--config", config});
    daemon.emplace(wrapper, environment);
  }

  Result command(std::vector<std::string> arguments) const {
    arguments.insert(arguments.begin(), "tellonav");
    arguments.insert(arguments.end(), {"--config", config});
    return run(arguments);
  }

  nlohmann::json status() const {
    const Result result = command({"status", "--json"});
    return result.status == 0 ? nlohmann::json::parse(result.out) : nlohmann::json::object();
  }

  bool reaches(const std::string& state) const {
    return eventually([&] {
      ::usleep(150000);
      return status().value("state", "") == state;
    });
  }

  TempDir dir;
  std::string config = dir / "config.yaml";
  int command_port = free_port();
  int local_port = free_port();
  int state_port = free_port();
  Receiver telemetry;
  std::optional<Process> simulator;
  std::optional<Process> daemon;
};

}  // namespace tellonav::testing
