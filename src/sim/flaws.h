// What is wrong in a real user's room, all the time. Faults, in contrast, strike at a moment.
#pragma once

#include <bitset>
#include <span>
#include <string>
#include <string_view>

#include "geometry/calibration.h"
#include "sim/renderer.h"

namespace tellonav::sim {

enum class Flaw { lens, tape, mount, late, shake, flicker, dim, person };

struct FlawInfo {
  std::string_view name;
  std::string_view description;
};

/// In the order of Flaw.
std::span<const FlawInfo> all_flaws();

/// Each turns what the daemon is told into what is so. The seed chooses the directions.
struct Flaws {
  /// By name, or "all". Throws std::invalid_argument with the remedy.
  Flaws& add(const std::string& name);
  bool has(Flaw flaw) const { return present[static_cast<std::size_t>(flaw)]; }
  /// Whether any of them shows only in pictures.
  bool need_pictures() const;

  Calibration true_lens(Calibration told, std::uint64_t seed) const;
  Pose true_mount(const Pose& body_T_camera, std::uint64_t seed) const;
  double true_latency_s(double told_s) const { return told_s + (has(Flaw::late) ? 0.08 : 0.0); }
  /// Adds those that spoil the picture taken at that time.
  void spoil(Shot& shot, double time_s, bool motors_on, std::uint64_t seed) const;

  std::bitset<8> present;
  double shake_deg = 0.2;  ///< The amplitude about each axis.
  double shake_hz = 70.0;
};

}  // namespace tellonav::sim
