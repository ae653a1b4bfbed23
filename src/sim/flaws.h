// Flaws: constant differences between the user's files and the real room. A fault, in contrast, starts at a given time.
#pragma once

#include <bitset>
#include <span>
#include <string>
#include <string_view>

#include "config/config_file.h"
#include "geometry/calibration.h"
#include "sim/renderer.h"

namespace tellonav::sim {

enum class Flaw {
  lens,
  tape,
  mount,
  late,
  shake,
  flicker,
  dim,
  person,
  // The rest choose the kind of camera, and "all" leaves them out.
  rigid,
  stabilised,
  stabilised_crop,
  stabilised_low_pass,
  stabilised_in_flight,
};

struct FlawInfo {
  std::string_view name;
  std::string_view description;
};

/// In the order of Flaw.
std::span<const FlawInfo> all_flaws();

/// Each `true_` function turns a configured value into the true one. The seed chooses the directions of the errors.
/// Their sizes are guesses at what a careful user's set-up has.
struct Flaws {
  /// By name, or "all". Throws std::invalid_argument with the remedy.
  Flaws& add(const std::string& name);
  bool has(Flaw flaw) const { return present[static_cast<std::size_t>(flaw)]; }
  /// With the kind of camera that the configuration implies, unless these flaws choose one.
  Flaws for_camera(const Config& config) const;
  /// Whether any of them shows only in pictures.
  bool need_pictures() const;

  Calibration true_lens(Calibration calibration, std::uint64_t seed) const;
  Pose true_mount(const Pose& body_T_camera, std::uint64_t seed) const;
  double true_latency_s(double configured_s) const { return configured_s + (has(Flaw::late) ? 0.08 : 0.0); }
  /// Adds the flaws that degrade the picture taken at `time_s`.
  void apply_to(Shot& shot, double time_s, bool motors_on, std::uint64_t seed) const;

  std::bitset<13> present;
  double shake_deg = 0.2;  ///< The amplitude about each axis.
  double shake_hz = 70.0;
};

}  // namespace tellonav::sim
