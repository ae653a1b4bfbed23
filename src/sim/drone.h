// The Tello's firmware: its text protocol, its failsafes, its battery and its temperature.
#pragma once

#include "sim/airframe.h"
#include "sim/faults.h"
#include "sim/radio.h"
#include "sim/solids.h"

namespace tellonav::sim {

/// A Tello as its client sees it: text in, text out, over a radio, with the firmware's reported quirks.
class Drone {
 public:
  /// `sdk_version` is 13, 20 or 30. `middle` is the point that a draught blows away from.
  Drone(Airframe airframe, int sdk_version, Faults faults, Eigen::Vector3d middle, std::uint64_t seed);

  void stop_battery_drain() { battery_drains_ = false; }
  void set_radio_delay(const RadioDelay& delay) { radio_delay_ = delay; }
  /// If it touches one of them, it crashes.
  void set_solids(Solids solids) { solids_ = std::move(solids); }
  void carry(const Eigen::Isometry3d& world_T_body) { airframe_.carry(world_T_body); }

  void send(double now_s, const std::string& command);
  /// Advances to `now_s`, which should be a few milliseconds after the last call.
  void step(double now_s);
  std::optional<std::string> receive_reply(double now_s) { return replies_.receive(now_s); }
  std::optional<std::string> receive_state(double now_s) { return states_.receive(now_s); }

  const Airframe& airframe() const { return airframe_; }
  /// False from power-on until a `command` has been received.
  bool in_sdk_mode() const { return in_sdk_mode_; }
  /// It has received `streamon`, and its link to the client works.
  bool sends_video() const {
    return video_on_ && !(is_station_ && sdk_version_ < 30) && !has(FaultKind::blackout) && !has(FaultKind::link_loss);
  }
  /// Where `port` has told it to send its state and its video.
  const std::optional<std::array<std::uint16_t, 2>>& ports() const { return ports_; }
  /// It has received `land` since its last `takeoff`.
  bool told_to_land() const { return told_to_land_; }
  /// It received no command for 15 s (17 s if it ignores `land`), and therefore landed by itself.
  bool timed_out() const { return timed_out_; }
  bool has_collided() const { return has_collided_; }

 private:
  bool has(FaultKind fault) const { return faults_.active(fault, now_s_); }
  void execute(const std::string& command);
  void take_off();
  void land();
  void fly(const Manoeuvre& manoeuvre);
  void reply(const std::string& text, double after_s);
  /// Zero unless `delayed`.
  double draw_radio_delay_s(bool delayed);
  void transmit(Radio& radio, const std::string& datagram, bool delayed);
  void update_temperature(double dt);
  void update_health(double dt);
  std::string state_line() const;

  Airframe airframe_;
  int sdk_version_;
  Faults faults_;
  Eigen::Vector3d middle_;
  Solids solids_;
  Random random_;
  Radio commands_;
  Radio replies_;
  Radio states_;
  RadioDelay radio_delay_;
  Random delay_random_;
  std::multimap<double, std::string> due_replies_;

  double now_s_ = -1e-9;
  bool in_sdk_mode_ = false;
  bool video_on_ = false;
  bool is_station_ = false;  // It stays at the same address, and does not restart.
  std::optional<std::array<std::uint16_t, 2>> ports_;
  bool timed_out_ = false;
  bool has_collided_ = false;
  bool told_to_land_ = false;
  bool landing_on_request_ = false;
  double last_command_s_ = 0.0;
  double next_state_s_ = 0.0;
  double next_error_s_ = 0.0;
  double next_binary_s_ = 0.0;
  double took_off_at_s_ = 0.0;
  int errors_sent_ = 0;
  double speed_m_s_ = 1.0;  // Of its own moves.

  double yaw_zero_rad_;
  double height_error_m_;
  double motor_time_s_ = 0.0;
  bool battery_drains_ = true;
  double battery_percent_ = 95.0;
  double temperature_c_ = 58.0;
};

}  // namespace tellonav::sim
