#include "sim/manoeuvre.h"

#include <map>
#include <sstream>

#include "geometry/angles.h"

namespace tellonav::sim {

// The times fit what users report: 3.6 s for `forward 200`, 2.4 s for `up 50` and 6.6 s for `cw 360`. A flip's time and
// length are guesses.
std::optional<Manoeuvre> Manoeuvre::of(const std::string& command, double speed_m_s) {
  static const std::map<std::string, Eigen::Vector3d> kDirections{
      {"forward", {1, 0, 0}}, {"back", {-1, 0, 0}},  {"left", {0, 1, 0}},   {"right", {0, -1, 0}},
      {"up", {0, 0, 1}},      {"down", {0, 0, -1}},  {"flip f", {1, 0, 0}}, {"flip b", {-1, 0, 0}},
      {"flip l", {0, 1, 0}},  {"flip r", {0, -1, 0}}};
  if (command.starts_with("flip ") && kDirections.contains(command))
    return Manoeuvre{.step_m = 0.5 * kDirections.at(command), .duration_s = 2.0, .is_flip = true};
  std::istringstream words(command);
  std::string verb;
  int size = 0;
  words >> verb >> size;
  if ((verb == "cw" || verb == "ccw") && size >= 1 && size <= 3600)
    return Manoeuvre{.turn_rad = radians(verb == "cw" ? -size : size), .duration_s = 1.0 + size / 65.0};
  if (!kDirections.contains(verb) || size < 20 || size > 500) return std::nullopt;
  return Manoeuvre{.step_m = 0.01 * size * kDirections.at(verb), .duration_s = 1.6 + 0.01 * size / speed_m_s};
}

double Manoeuvre::rate(double time_s) const {
  const double share = std::clamp(time_s / duration_s, 0.0, 1.0);
  return 6.0 * share * (1.0 - share) / duration_s;
}

Eigen::Vector2d Manoeuvre::tumble_rad(double time_s) const {
  const double share = is_flip ? std::clamp(3.0 * time_s / duration_s - 1.0, 0.0, 1.0) : 0.0;
  return wrap_angle(radians(360.0) * share) * Eigen::Vector2d(-step_m.y(), step_m.x()).normalized();
}

}  // namespace tellonav::sim
