// How a Tello moves. It shares no model with the controller, so that a sign error cannot cancel itself.
#pragma once

#include <Eigen/Geometry>
#include <array>
#include <deque>

#include "sim/random.h"

namespace tellonav::sim {

/// The defaults are fits to published flight logs of Tellos with no payload.
struct AirframeModel {
  double gain = 1.0;  ///< Scales the speed that a stick gives: 1.6 cm/s a unit horizontally.
  double lag_s = 0.65;
  double delay_s = 0.4;
  double dead_band = 3.0;
  double vertical_lag_s = 0.2;
  double vertical_delay_s = 0.3;
  double yaw_lag_s = 0.1;
  double yaw_delay_s = 0.12;
  double drift_m_s = 0.02;  ///< One sigma on each horizontal axis, and half that vertically. It wanders over 5 s.

  /// Gain within 40 %, lag from 0.4 to 1.8 s and delay from 0.1 to 0.5 s; the other axes in proportion.
  static AirframeModel varied(std::uint64_t seed);
};

class Airframe {
 public:
  enum class Phase { parked, spinning_up, climbing, flying, descending, falling };

  /// What the air and the faults do to it.
  struct Disturbance {
    Eigen::Vector3d wind_m_s = Eigen::Vector3d::Zero();
    bool held = false;
    bool reversed = false;
    bool keeps_off_the_floor = false;
    bool slow_take_off = false;
  };

  Airframe(const AirframeModel& model, const Eigen::Vector3d& position, double yaw_rad, std::uint64_t seed);

  /// In the Tello's order: right, forward, up, clockwise. They are held until replaced.
  void set_sticks(double now_s, const std::array<int, 4>& sticks) { sticks_.push_back({now_s, sticks}); }
  void begin(double now_s, Phase phase);
  /// Stops the motors, and turns it over as it falls.
  void overturn(double now_s);
  /// Puts a parked drone where a hand has it.
  void carry(const Eigen::Isometry3d& world_T_body);
  void step(double now_s, double dt, const Disturbance& disturbance);

  Phase phase() const { return phase_; }
  bool motors_on() const { return phase_ != Phase::parked && phase_ != Phase::falling; }
  const Eigen::Vector3d& position() const { return position_; }
  /// As the Tello's optical flow sees it, which is without the drift.
  const Eigen::Vector3d& sensed_velocity() const { return velocity_; }
  double height_m() const { return position_.z() - floor_z_; }
  const Eigen::Vector3d& rpy_rad() const { return rpy_; }
  Eigen::Isometry3d world_T_body() const;

 private:
  struct TimedSticks {
    double time_s;
    std::array<int, 4> value;
  };
  int stick(int channel, double time_s) const;
  /// The climb rate that the phase asks for. Moves on to the next phase when this one is done.
  double climb_demand(double now_s, const Disturbance& disturbance);

  AirframeModel model_;
  Random random_;
  std::deque<TimedSticks> sticks_;
  Phase phase_ = Phase::parked;
  double phase_began_s_ = 0.0;
  double floor_z_;
  double take_off_height_m_;
  double slow_take_off_s_;
  Eigen::Vector3d position_;
  Eigen::Vector3d velocity_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d drift_;
  Eigen::Vector3d rpy_;
  double yaw_rate_ = 0.0;
  double held_s_ = 0.0;
  bool overturned_ = false;
};

}  // namespace tellonav::sim
