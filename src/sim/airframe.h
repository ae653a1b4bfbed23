// How a Tello moves: its take-off and landing, its response to the sticks, and its drift.
// This shares no code with the controller, so that a sign error cannot cancel itself.
#pragma once

#include <Eigen/Geometry>
#include <array>
#include <deque>
#include <functional>

#include "sim/attitude_plant.h"
#include "sim/manoeuvre.h"
#include "sim/random.h"

namespace tellonav::sim {

/// The equations that turn a velocity setpoint into motion.
enum class Plant {
  first_order,  ///< A delay and a first-order lag on each axis. The estimator assumes the same equations.
  attitude,     ///< AttitudePlant, with a drift that changes as quickly as a real Tello's.
};

/// The defaults are fits to published flight logs of Tellos with no payload. Each lag and delay describes the response
/// as seen from outside, so it has about the same effect on both plants.
struct AirframeModel {
  double gain = 1.0;  ///< Scales the speed that a stick gives, which is 1.6 cm/s for each unit horizontally.
  double lag_s = 0.65;
  double delay_s = 0.4;
  double dead_band = 3.0;
  double vertical_lag_s = 0.2;
  double vertical_delay_s = 0.3;
  double yaw_lag_s = 0.1;
  double yaw_delay_s = 0.12;
  double drift_m_s = 0.02;  ///< The standard deviation on each horizontal axis. Real hovers show 1.4 to 2.4 cm/s.
  Plant plant = Plant::first_order;
  /// If set, this replaces the random drift. It gives the drift in m/s at a time in seconds.
  std::function<Eigen::Vector3d(double)> recorded_drift;

  /// Draws a gain within 40 % of nominal, a lag of 0.4 to 1.8 s and a delay of 0.1 to 0.5 s, and scales the other axes
  /// in proportion. The lags and delays span the published fits; the range of the gain is a guess at a payload's
  /// effect.
  static AirframeModel varied(std::uint64_t seed);
};

class Airframe {
 public:
  enum class Phase { parked, spinning_up, climbing, flying, descending, falling };

  /// What the air, the battery and the faults do to the drone.
  struct Disturbance {
    Eigen::Vector3d wind_m_s = Eigen::Vector3d::Zero();
    bool held = false;
    bool reversed = false;
    bool keeps_off_the_floor = false;
    bool slow_take_off = false;
    double battery_percent = 100.0;
  };

  Airframe(const AirframeModel& model, const Eigen::Vector3d& position, double yaw_rad, std::uint64_t seed);

  /// In the Tello's order: right, forward, up, clockwise. They are held until replaced.
  void set_sticks(double now_s, const std::array<int, 4>& sticks) { sticks_.push_back({now_s, sticks}); }
  void begin(double now_s, Phase phase);
  /// The sticks do nothing until it is over.
  void begin(double now_s, const Manoeuvre& manoeuvre);
  bool is_manoeuvring() const { return manoeuvre_.has_value(); }
  /// Stops the motors, and turns the drone over as it falls.
  void overturn(double now_s);
  /// Moves a parked drone, as a person who carries it would.
  void carry(const Eigen::Isometry3d& world_T_body);
  void step(double now_s, double dt, const Disturbance& disturbance);

  Phase phase() const { return phase_; }
  bool motors_on() const { return phase_ != Phase::parked && phase_ != Phase::falling; }
  const Eigen::Vector3d& position() const { return position_; }
  /// The velocity that the Tello's optical flow measures, which leaves out the drift.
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
  /// The climb rate that the current phase asks for. Moves on to the next phase when this one is done.
  double climb_setpoint(double now_s, const Disturbance& disturbance);
  /// Each of these two updates the velocity, the roll and the pitch.
  void step_first_order(double dt, const Eigen::Vector3d& setpoint);
  void step_attitude_plant(double dt, const Eigen::Vector3d& setpoint, double battery_percent);
  void step_manoeuvre(double now_s);
  void step_drift(double now_s, double dt);

  AirframeModel model_;
  AttitudePlant attitude_plant_;
  Random random_;
  std::deque<TimedSticks> sticks_;
  Phase phase_ = Phase::parked;
  double phase_began_s_ = 0.0;
  std::optional<Manoeuvre> manoeuvre_;  // It began with the phase.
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
