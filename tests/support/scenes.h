// Rendered pictures with their truth, shared by the tests and the benchmarks.
#pragma once

#include "sim/workload.h"

namespace tellonav::testing {

using sim::shot_along;
using sim::walk_at;

/// A camera at `position`, level, facing `yaw_deg`.
Pose level_camera(const Eigen::Vector3d& position, double yaw_deg = 0.0);

/// The example room through a camera, by default the example one.
class Studio {
 public:
  Studio();
  Studio(LandmarkMap markers, const Calibration& camera, std::uint64_t room_seed = 1);

  /// The frame lasts until the next call.
  Frame take(const sim::Shot& shot, double time_s = 0.0);
  Frame take(const Pose& world_T_camera) { return take(sim::Shot{world_T_camera}); }

  LandmarkMap map;
  Calibration calibration;
  sim::Room room;

 private:
  sim::Renderer renderer_;
};

/// A room with no markers. Each seed has other walls.
Studio markerless_studio(std::uint64_t room_seed);

/// The 5.1 x 4 m example room, hung with 24 markers at uneven places and a little askew.
Studio survey_studio();
/// Two laps of that room in 40 s.
Pose survey_walk_at(double time_s);

/// Frame i is taken at i / frame_rate.
std::string render_as_y4m(Studio& studio, const std::function<Pose(double)>& path, int frames, double frame_rate);

/// The kinds of hard picture that the search must cope with.
enum class Hardship { none, small, dim, glare, blur, steep };
inline constexpr std::array kHardshipNames{"plain", "12 to 20 px", "dim", "glare", "blur", "steep"};

/// Scatters twelve markers of the studio's dictionary in front of a cluttered wall, and says how to photograph them.
sim::Shot scatter_markers(Studio& studio, Hardship hardship, sim::Random& random);

/// Whether the detection is of a marker that is really there.
bool is_true_detection(const Studio& studio, const sim::Shot& shot, const Detection& detection);

/// A 640x480 lens of each model: plumb-bob, rational with thin prism, and fisheye.
std::vector<Calibration> example_lenses();

}  // namespace tellonav::testing
