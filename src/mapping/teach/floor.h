// The floor, and the metre, by the range finder and by where the drone stood.
#pragma once

#include "flight_log/log_records.h"
#include "mapping/teach/walked_route.h"

namespace tellonav {

/// The frame of the floor where it stood, or else of that under its first pose. The steps are in metres with z up.
std::optional<Pose> floor_frame(std::span<const Step> steps, const std::vector<records::StateIn>& states);

struct RangeScale {
  double metres;       ///< In one of the steps' units.
  double sigma;        ///< As a share of that.
  double floor_share;  ///< Of the readings. The rest were of furniture, or of a hand.
};

/// The steps have z up, and any unit. They are of a point that lies `lever` metres from the body's centre.
std::optional<RangeScale> scale_by_range(std::span<const Step> steps, const Eigen::Vector3d& lever,
                                         const std::vector<records::StateIn>& states);

}  // namespace tellonav
