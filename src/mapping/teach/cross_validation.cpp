#include "mapping/teach/cross_validation.h"

#include <fmt/core.h>

#include <algorithm>

namespace tellonav {
namespace {

// The two folds share a map, and so its errors. A fit can lower the held-out error a little by absorbing those. This
// margin is a guess. In rendered flights a wrong lens gains 10 % or more, and a correct one under 1 %.
constexpr double kMinGain = 0.02;
// In a short flight chance can gain more: up to this much, divided by the number of independent measurements.
constexpr double kChanceGain = 3.84;        // Chi-squared, 1 degree of freedom, 95 %.
constexpr double kMeasurementsPerS = 10.0;  // The rate of the Tello's attitude, which is the slowest sensor.

}  // namespace

CrossValidation::CrossValidation(double duration_s)
    : min_gain_(std::clamp(kChanceGain / (0.5 * duration_s * kMeasurementsPerS), kMinGain, 1.0)) {}

bool CrossValidation::accepts(const std::string& name, const Trial& trial) {
  double mean_change = 0.0;
  double worst_change = -1.0;
  std::string changes;
  for (const Fold fold : {Fold{0}, Fold{1}}) {
    const HeldOutErrors errors = trial(fold);
    const double change = errors.with_new / errors.with_old - 1.0;
    if (!std::isfinite(change)) {
      keep(name, "the flights are too short to check it");
      return false;
    }
    mean_change += 0.5 * change;
    worst_change = std::max(worst_change, change);
    changes += fmt::format("{}{:+.1f} %", changes.empty() ? "" : " and ", 100 * change);
  }
  const bool is_better = worst_change < 0.0 && mean_change <= -min_gain_;
  lines_ += fmt::format("{:<15}{}: {}\n", name, is_better ? "changed" : "kept as it was", changes);
  return is_better;
}

void CrossValidation::keep(const std::string& name, const std::string& why) {
  lines_ += fmt::format("{:<15}kept as it was: {}\n", name, why);
}

std::string CrossValidation::report() const {
  if (lines_.empty()) return {};
  return fmt::format(
      "\nEach change was fitted to one half of the data and tried on the other. It must lower both errors, by {:.1f} "
      "% on average.\n{}",
      100 * min_gain_, lines_);
}

}  // namespace tellonav
