#include "sim/drone.h"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>
#include <utility>

namespace tellonav::sim {
namespace {

using Phase = Airframe::Phase;
using enum FaultKind;

constexpr double kDegrees = 180.0 / std::numbers::pi;
constexpr double kSilenceBeforeLandingS = 15.0;  // From the SDK guide.
constexpr double kLongestSilenceLoggedS = 16.9;  // In the log of a drone that ignored `land`.
constexpr double kStatePeriodS = 0.101;          // The median in published logs.
constexpr double kAnswerS = 0.03;                // Users report round trips of 28 to 85 ms.
constexpr double kEmptyBatteryPercent = 10.0;    // Users report a forced landing and a refused take-off at about this.
constexpr double kTooHotC = 97.0;                // A guess: drones have been seen to transmit at 96 degrees.

constexpr std::array kRefusals{"error", "error Motor stop", "error, high temp", "error No valid imu",
                               "error Not joystick"};
constexpr std::array kStrayErrors{"error",
                                  "error Not joystick",
                                  "error No valid imu",
                                  "error Auto land",
                                  "error Motor stop",
                                  "error Run timeout",
                                  "error, high temp",
                                  "error No valid marker",
                                  "error enter stop",
                                  "error Low voltage land",
                                  "out of range",
                                  "forced stop",
                                  "unknown command: keepalive"};

/// The start of the app protocol's flight-data message, padded to its 35 bytes.
std::string binary_packet() {
  std::string packet = "\xcc\x18\x01\xb9\x88\x56";
  packet.resize(35);
  return packet;
}

}  // namespace

Drone::Drone(Airframe airframe, int sdk_version, Faults faults, Eigen::Vector3d middle, std::uint64_t seed)
    : airframe_(std::move(airframe)),
      sdk_version_(sdk_version),
      faults_(std::move(faults)),
      middle_(std::move(middle)),
      random_(seed, 3),
      commands_(Random(seed, 4)),
      replies_(Random(seed, 5)),
      states_(Random(seed, 6)),
      delay_random_(seed, 28),
      yaw_zero_rad_(random_.uniform(-3.0, 3.0)),      // Its heading when it was switched on.
      height_error_m_(random_.uniform(0.1, 0.35)) {}  // Users report that `h` reads this much too low.

double Drone::draw_radio_delay_s(bool delayed) {
  return delayed ? delay_random_.uniform(radio_delay_.min_s, radio_delay_.max_s) : 0.0;
}

void Drone::send(double now_s, const std::string& command) {
  if (!has(blackout)) commands_.send(now_s, command, has(packet_loss), draw_radio_delay_s(has(radio_delay)));
}

void Drone::transmit(Radio& radio, const std::string& datagram, bool delayed) {
  if (!has(blackout) && !has(link_loss)) radio.send(now_s_, datagram, has(packet_loss), draw_radio_delay_s(delayed));
}

void Drone::reply(const std::string& text, double after_s) { due_replies_.emplace(now_s_ + after_s, text); }

void Drone::take_off() {
  if (airframe_.phase() != Phase::parked) return reply("error", kAnswerS);
  if (has(refuse_take_off)) return reply(kRefusals[random_.below(kRefusals.size())], kAnswerS);
  if (battery_percent_ <= kEmptyBatteryPercent) return reply("error", kAnswerS);
  if (temperature_c_ >= kTooHotC) return reply("error, high temp", kAnswerS);
  airframe_.begin(now_s_, Phase::spinning_up);
  took_off_at_s_ = now_s_;
  told_to_land_ = false;
}

void Drone::land() {
  told_to_land_ = true;
  const Phase phase = airframe_.phase();
  if (phase == Phase::spinning_up || phase == Phase::climbing || has(ignore_land)) return;
  if (phase != Phase::flying) return reply("error", kAnswerS);
  airframe_.begin(now_s_, Phase::descending);
  landing_on_request_ = true;
}

void Drone::fly(const Manoeuvre& manoeuvre) {
  if (airframe_.is_manoeuvring()) return reply("error Not joystick", kAnswerS);
  if (airframe_.phase() != Phase::flying || (manoeuvre.is_flip && battery_percent_ <= 50.0))
    return reply("error", kAnswerS);
  airframe_.begin(now_s_, manoeuvre);
}

void Drone::execute(const std::string& command) {
  if (has(drone_reboot) || (!in_sdk_mode_ && command != "command")) return;
  last_command_s_ = now_s_;
  // Any command cancels a failsafe landing.
  if (airframe_.phase() == Phase::descending && !landing_on_request_ && battery_percent_ > kEmptyBatteryPercent) {
    airframe_.begin(now_s_, Phase::flying);
  }
  std::istringstream words(command);
  std::string verb;
  words >> verb;
  if (command == "command") {
    if (!std::exchange(in_sdk_mode_, true)) reply(binary_packet(), kAnswerS - 0.003);
    reply("ok", kAnswerS);
  } else if (verb == "rc") {
    std::array<int, 4> sticks{};
    for (int& stick : sticks) words >> stick;
    const bool in_range = std::all_of(sticks.begin(), sticks.end(), [](int s) { return std::abs(s) <= 100; });
    if (words && in_range) airframe_.set_sticks(now_s_, sticks);
  } else if (command == "takeoff") {
    take_off();
  } else if (command == "land") {
    land();
  } else if (const auto manoeuvre = Manoeuvre::of(command, speed_m_s_)) {
    fly(*manoeuvre);
  } else if (int cm_s = 0; verb == "speed" && words >> cm_s && cm_s >= 10 && cm_s <= 100) {
    speed_m_s_ = 0.01 * cm_s;
    reply("ok", kAnswerS);
  } else if (command == "emergency") {
    if (airframe_.motors_on()) airframe_.begin(now_s_, Phase::falling);
  } else if (command == "streamon" || command == "streamoff") {
    video_on_ = command == "streamon";
    reply("ok", kAnswerS);
  } else if (verb == "port" && sdk_version_ >= 30) {
    std::array<std::uint16_t, 2> ports{};
    const bool is_valid = words >> ports[0] >> ports[1] && std::min(ports[0], ports[1]) > 1024;
    if (is_valid) ports_ = ports;
    reply(is_valid ? "ok" : "error", kAnswerS);
  } else if (verb == "ap" && sdk_version_ >= 20) {
    is_station_ = true;
    reply("OK,drone will reboot in 3s", kAnswerS);
  } else if (command == "battery?") {
    reply(fmt::format("{}\r\n", static_cast<int>(battery_percent_)), kAnswerS);
  } else if (command == "sdk?" && sdk_version_ >= 20) {
    reply(std::to_string(sdk_version_), kAnswerS);
  } else {
    reply("unknown command: " + verb, kAnswerS);
  }
}

// As in published logs: the board warms on the ground, gains 2 degrees during take-off, and tends to 81 in flight.
void Drone::update_temperature(double dt) {
  if (faults_.begins(hot, now_s_ - dt, now_s_)) temperature_c_ = std::max(temperature_c_, random_.uniform(86.0, 92.5));
  if (has(overheat)) {
    temperature_c_ = std::clamp(temperature_c_ + 2.0 * dt, 93.0, 105.0);
  } else if (!airframe_.motors_on()) {
    temperature_c_ += std::clamp((94.0 - temperature_c_) / 60.0, -0.2, 0.15) * dt;
  } else {
    temperature_c_ += (now_s_ - took_off_at_s_ < 3.0 ? 2.0 / 3.0 : (81.0 - temperature_c_) / 25.0) * dt;
  }
}

void Drone::update_health(double dt) {
  update_temperature(dt);
  if (airframe_.motors_on()) {
    motor_time_s_ += dt;
    // Published logs lose 24 to 27 points in the first minute, and 6 to 15 in each later minute.
    if (battery_drains_) battery_percent_ -= dt / 60.0 * (motor_time_s_ < 60.0 ? 25.0 : 10.0);
  }
  if (has(battery_low)) battery_percent_ = std::min(battery_percent_, 18.0);

  const bool silence = now_s_ - last_command_s_ > (has(ignore_land) ? kLongestSilenceLoggedS : kSilenceBeforeLandingS);
  if (airframe_.phase() == Phase::flying && (silence || battery_percent_ <= kEmptyBatteryPercent)) {
    timed_out_ = timed_out_ || silence;
    airframe_.begin(now_s_, Phase::descending);
  }
}

void Drone::step(double now_s) {
  const double before_s = std::exchange(now_s_, now_s);
  if (faults_.begins(drone_reboot, before_s, now_s)) {
    if (airframe_.motors_on()) airframe_.begin(now_s, Phase::falling);
    airframe_.set_sticks(now_s, {});
    in_sdk_mode_ = landing_on_request_ = video_on_ = false;
    motor_time_s_ = 0.0;
    yaw_zero_rad_ = airframe_.rpy_rad().z();
    due_replies_.clear();
  }
  while (const auto command = commands_.receive(now_s)) execute(*command);
  const bool collides = airframe_.motors_on() && solids_.touches(airframe_.position());
  has_collided_ = has_collided_ || collides;
  if (has(crash) || collides) airframe_.overturn(now_s);

  Airframe::Disturbance disturbance{.held = has(stuck),
                                    .reversed = has(wrong_mount),
                                    .keeps_off_the_floor = has(hover_floor),
                                    .slow_take_off = has(slow_take_off),
                                    .battery_percent = battery_percent_};
  if (has(draught)) disturbance.wind_m_s.head<2>() = 0.3 * (airframe_.position() - middle_).head<2>().normalized();
  const Phase phase = airframe_.phase();
  const bool was_manoeuvring = airframe_.is_manoeuvring();
  airframe_.step(now_s, now_s - before_s, disturbance);
  if (was_manoeuvring) last_command_s_ = now_s;
  if (was_manoeuvring && !airframe_.is_manoeuvring()) reply("ok", kAnswerS);
  update_health(now_s - before_s);
  if (phase == Phase::climbing && airframe_.phase() == Phase::flying && !has(lost_ok)) {
    reply("ok", has(late_ok) ? 12.0 : kAnswerS);
  }
  if (airframe_.phase() == Phase::parked && std::exchange(landing_on_request_, false)) reply("ok", 0.5);
  if (has(stray_errors) && airframe_.phase() == Phase::flying && now_s >= next_error_s_) {
    reply(kStrayErrors[errors_sent_++ % kStrayErrors.size()], 0.0);
    next_error_s_ = now_s + 0.7;
  }
  if (has(binary_packets) && in_sdk_mode_ && now_s >= next_binary_s_) {
    reply(binary_packet(), 0.0);
    next_binary_s_ = now_s + 0.4;
  }

  for (; !due_replies_.empty() && due_replies_.begin()->first <= now_s; due_replies_.erase(due_replies_.begin())) {
    transmit(replies_, due_replies_.begin()->second, has(radio_delay) || has(reply_delay));
  }
  if (now_s >= next_state_s_) {
    next_state_s_ += kStatePeriodS;
    if (in_sdk_mode_ && !has(state_loss)) transmit(states_, state_line(), has(radio_delay));
  }
}

std::string Drone::state_line() const {
  const Eigen::Vector3d& rpy = airframe_.rpy_rad();
  const double yaw_zero_rad = yaw_zero_rad_ + 0.0005 * motor_time_s_;  // A guess at the gyro's bias.
  const Eigen::Vector3d velocity = Eigen::AngleAxisd(-yaw_zero_rad, Eigen::Vector3d::UnitZ()) *
                                   airframe_.sensed_velocity() * (has(reversed_velocities) ? -1.0 : 1.0);
  const auto whole = [](double value) { return static_cast<int>(value); };  // Towards zero: a slow drift reads 0.
  const double height_m = airframe_.height_m();
  const double clearance_m = solids_.clearance_below_m(airframe_.position(), height_m);
  const double range_m = std::cos(rpy.x()) < 0.0 ? 2.6 - height_m  // Upside down, it measures to the ceiling.
                                                 : clearance_m / std::max(std::cos(rpy.x()) * std::cos(rpy.y()), 0.3);
  const char* pads = sdk_version_ >= 30 ? "mid:-2;x:-200;y:-200;z:-200;mpry:0,0,0;"
                                        : (sdk_version_ >= 20 ? "mid:-1;x:0;y:0;z:0;mpry:0,0,0;" : "");
  return fmt::format(
      "{}pitch:{};roll:{};yaw:{};vgx:{};vgy:{};vgz:{};templ:{};temph:{};tof:{};h:{};bat:{};baro:{:.2f};time:{};"
      "agx:0.00;agy:0.00;agz:-1000.00;\r\n",
      pads, std::lround(-rpy.y() * kDegrees), std::lround(rpy.x() * kDegrees),
      std::lround(std::remainder((yaw_zero_rad - rpy.z()) * kDegrees, 360.0)), whole(10 * velocity.x()),
      whole(-10 * velocity.y()), whole(-10 * velocity.z()), whole(temperature_c_) - 2, whole(temperature_c_),
      range_m < 0.3 ? 10 : whole(100 * range_m), 10 * whole(10 * std::max(0.0, height_m - height_error_m_)),
      whole(battery_percent_), 120.0 + height_m, whole(motor_time_s_));
}

}  // namespace tellonav::sim
