// The simulated camera: when it takes a frame, and the picture that results.
#pragma once

#include "sim/scenario.h"
#include "sim/stabiliser.h"

namespace tellonav::sim {

/// The camera's pose, motion and faults at the instant of one frame. The pose is in the map's frame.
struct Exposure {
  double time_s;
  Shot shot;
  bool frozen;
  bool markers_covered;
  bool marker_moved;
  bool loses_key_frame;
  bool motors_on = true;
};

/// Takes exposures at the configured frame rate, and applies the camera's faults.
class Shutter {
 public:
  Shutter(const Setup& setup, const Scenario& scenario);

  /// Call it after every step of the drone.
  std::optional<Exposure> step(double now_s, const Airframe& airframe);

 private:
  CameraSettings camera_;
  Eigen::Isometry3d body_T_camera_;
  std::optional<Stabiliser> stabiliser_;
  Faults faults_;
  double next_s_ = 0.0;
  double last_s_ = -kStepS;
  std::optional<Eigen::Isometry3d> last_pose_;
};

/// Renders exposures as pictures of the room.
class Camera {
 public:
  Camera(const Setup& setup, const Scenario& scenario);

  /// The image is valid until the next call.
  const GreyImage& render(const Exposure& exposure);

 private:
  Flaws flaws_;
  std::uint64_t seed_;
  Pose room_T_map_;
  Room room_;
  Renderer renderer_;
  bool has_features_;
  std::vector<Marker> markers_;
  std::optional<std::size_t> moved_;
  std::optional<int> moving_marker_;
  Eigen::Vector3d first_waypoint_;
  const GreyImage* last_ = nullptr;
};

}  // namespace tellonav::sim
