#pragma once

#include <algorithm>

#include "flight/settings.h"

namespace tellonav {

/// Judges the board's temperature in flight. Real Tellos take off at up to 92 degrees, gain two more, and then cool,
/// so a high reading alone is no cause to land.
class HeatWatch {
 public:
  static constexpr int kWarningC = 85;

  void on_temperature(double now_s, int temperature_c, const Limits& limits) {
    constexpr int kRisesCountFromC = 89;
    constexpr int kMaxRises = 3;
    constexpr double kLongestTooHotS = 12.0;

    if (highest_c_ == 0 || temperature_c < std::max(Limits().take_off_temperature_c, limits.take_off_temperature_c))
      cool_at_s_ = now_s;
    if (highest_c_ != 0 && temperature_c > highest_c_) ++rises_;
    highest_c_ = std::max({highest_c_, temperature_c, kRisesCountFromC});
    overheated_ = limits.land_temperature_c != 0 ? temperature_c >= limits.land_temperature_c
                                                 : rises_ > kMaxRises || now_s - cool_at_s_ > kLongestTooHotS;
  }

  bool is_overheated() const { return overheated_; }

 private:
  int highest_c_ = 0;
  int rises_ = 0;
  double cool_at_s_ = 0.0;
  bool overheated_ = false;
};

}  // namespace tellonav
