// Finds the floor and the metric scale, from the range finder and from where the drone stood.
#pragma once

#include "flight_log/log_records.h"
#include "mapping/free_space/evidence.h"
#include "mapping/teach/walked_route.h"

namespace tellonav {

/// The coordinate frame on the floor where the drone stood, or else under its first pose. The steps are in metres with
/// z up.
std::optional<Pose> floor_frame(std::span<const Step> steps, const std::vector<records::StateIn>& states);

/// The points that the range finder measured while the drone was nearly level, as landmarks. The steps are in metres.
std::vector<mapping::SpaceEvidence::Landmark> range_landmarks(std::span<const Step> steps,
                                                              const std::vector<records::StateIn>& states);

struct RangeScale {
  double metres;       ///< The length of the steps' unit.
  double sigma;        ///< As a share of that.
  double floor_share;  ///< The share of the readings that were of the floor, and not of furniture or a hand.
};

/// Fits a line to the range finder's readings against the steps' heights; its slope is the scale. The steps have z up,
/// in any unit. They are poses of a point that lies `lever` metres from the body's centre.
std::optional<RangeScale> scale_by_range(std::span<const Step> steps, const Eigen::Vector3d& lever,
                                         const std::vector<records::StateIn>& states);

}  // namespace tellonav
