// The bundle adjustment of markers and cameras, on pixel error.
#pragma once

#include <map>
#include <set>

#include "landmarks/landmark_map.h"

namespace tellonav::mapping {

struct SurveyFrame {
  std::vector<Sighting> sightings;
  std::optional<Pose> world_T_camera;
  std::optional<Pose> runner_up;  ///< Its other pose, while it is ambiguous.
  std::vector<Sighting> used;     ///< Those of placed markers that agree with the pose.
};

/// Moves the frames, and the markers that are not `fixed`, to fit the used sightings. With `variances`, it also gives
/// the summed variance of each free marker's position, for pixel errors of variance one.
void adjust(const std::vector<SurveyFrame*>& frames, std::map<int, Marker>& markers, const std::set<int>& fixed,
            const Lens& lens, int most_steps, std::map<int, double>* variances = nullptr);

}  // namespace tellonav::mapping
