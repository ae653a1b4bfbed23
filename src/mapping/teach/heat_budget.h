// With its motors off, nothing cools a Tello, and it switches itself off after a few minutes.
#pragma once

#include <algorithm>
#include <optional>

namespace tellonav {

/// Estimates how long a Tello that is being carried will stay on.
class HeatBudget {
 public:
  /// Users' drones have been seen to transmit at 93 to 96 degrees. The true limit is unknown.
  static constexpr int kLimitC = 94;

  void on_temperature(double time_s, int temperature_c) {
    if (!first_) first_ = {time_s, temperature_c};
    last_ = {time_s, temperature_c};
  }

  /// The sooner of the time that users report, and the time until the limit. Nothing before the first reading.
  std::optional<double> time_left_s() const {
    constexpr double kReportedS = 240.0;
    // Published logs warm by 6 to 13 degrees a minute on the ground. Their middle counts as half a minute's readings.
    constexpr double kUsualDegreesPerS = 9.5 / 60.0;
    constexpr double kSlowestDegreesPerS = 6.0 / 60.0;
    constexpr double kPriorS = 30.0;

    if (!first_) return std::nullopt;
    const double on_for_s = last_.time_s - first_->time_s;
    const double rate =
        (last_.temperature_c - first_->temperature_c + kPriorS * kUsualDegreesPerS) / (on_for_s + kPriorS);
    const double to_limit_s = (kLimitC - last_.temperature_c) / std::max(rate, kSlowestDegreesPerS);
    return std::max(std::min(kReportedS - on_for_s, to_limit_s), 0.0);
  }

 private:
  struct Reading {
    double time_s = 0.0;
    int temperature_c = 0;
  };

  std::optional<Reading> first_;
  Reading last_;
};

}  // namespace tellonav
