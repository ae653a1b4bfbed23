#pragma once

#include "experiments/methods.h"

namespace tellonav::experiments {

struct Dataset {
  struct View {
    Matches matches;
    Pose world_T_camera;
  };

  std::string name;
  std::string description;
  double focal_px;
  bool rendered;  ///< Only these get the sweep of added noise.
  const char* unit = "m";
  std::vector<View> views;
};

/// The paper's two set-ups and a flat wall, rendered, then the real data if it is there.
std::vector<Dataset> all_datasets();

}  // namespace tellonav::experiments
