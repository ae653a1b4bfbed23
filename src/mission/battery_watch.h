#pragma once

#include <algorithm>

#include "flight/ring.h"

namespace tellonav {

/// Estimates how fast the battery drains, from when its reading last fell.
class BatteryWatch {
 public:
  void on_reading(double now_s, int percent) {
    if (falls_.size() == 0 || percent < falls_[falls_.size() - 1].percent) falls_.push({now_s, percent});
  }

  /// Until the reading is under `percent`. Published flights lose 25 points in their first minute, and 6 to 15 in each
  /// later one. It never assumes fewer than 12.
  double time_left_s(int percent) const {
    if (falls_.size() == 0) return 1e9;
    const Fall& last = falls_[falls_.size() - 1];
    // The first entry is not a fall, but the start of the flight.
    const double seen =
        falls_.size() < 4 ? 0.0 : (falls_[1].percent - last.percent) / std::max(last.time_s - falls_[1].time_s, 1.0);
    return (last.percent - percent) / std::max(seen, 12.0 / 60.0);
  }

  /// The same at the slowest of those rates.
  static double longest_time_s(int from_percent, int percent) { return (from_percent - percent + 1) * 60.0 / 6.0; }

 private:
  struct Fall {
    double time_s = 0.0;
    int percent = 0;
  };
  Ring<Fall, 8> falls_;
};

}  // namespace tellonav
