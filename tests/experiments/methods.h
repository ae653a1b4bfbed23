#pragma once

#include <functional>
#include <string>
#include <vector>

#include "geometry/pose.h"
#include "npnp/npnp.h"

namespace tellonav::experiments {

using Matches = std::vector<npnp::Correspondence>;  ///< Rays have z = 1.

struct Answer {
  Answer(const Eigen::Matrix3d& camera_R_world, const Eigen::Vector3d& camera_t_world)
      : world_T_camera(make_pose(camera_R_world, camera_t_world).inverse()) {}
  explicit Answer(const npnp::Solution& s) : Answer(s.camera_R_world, s.camera_t_world) { proof = s; }

  Pose world_T_camera;
  std::optional<npnp::Solution> proof;  ///< Of the methods that give a bound.
};

struct Method {
  enum class Family { ours, relaxation, in_paper, newer };

  std::string name;
  Family family;
  std::function<std::optional<Answer>(const Matches&)> solve;
};

std::vector<Method> all_methods();

/// The paper's cost; infinite if the scene is behind the camera.
double cost_of(const Matches& matches, const Answer& answer);

// In packaged_peers.cpp.
npnp::Solution solve_by_csdp(const Matches& matches);
std::optional<Answer> mrpt_dls(const Matches& matches);
std::optional<Answer> mrpt_rpnp(const Matches& matches);
std::optional<Answer> mrpt_lhm(const Matches& matches);
std::optional<Answer> opengv_upnp(const Matches& matches);

}  // namespace tellonav::experiments
