// Hand-eye and time calibration by relative rotations: the mount, the time offset and the stabiliser with which the
// Tello's attitude best predicts how the camera turned. It needs no initial value, and no map with z up.
#pragma once

#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

struct HandEye {
  double time_offset_s = 0.0;
  /// A rough value. It differs from the rig's only about the axes that the rotations determine.
  Eigen::Matrix3d body_R_camera;
  Stabiliser stabiliser;
  std::optional<bool> is_stabilised;  ///< Nothing if the drone rolled too little to tell.
  Eigen::Array3d error_rad;           ///< The RMS error of one attitude, about each of the body's axes.
};

/// Approximately the rotation vector, for the small rotations of half a second.
inline Eigen::Vector3d small_turn(const Eigen::Quaterniond& turn) { return std::copysign(2.0, turn.w()) * turn.vec(); }

/// The least rotation that turns this direction to +z.
inline Eigen::Matrix3d turn_to_z(const Eigen::Vector3d& direction) {
  const Eigen::Vector3d axis = direction.cross(Eigen::Vector3d::UnitZ()) + 1e-12 * Eigen::Vector3d::UnitX();
  return rotation_from_vector(std::atan2(axis.norm(), direction.z()) * axis.normalized());
}

/// The frames have poses, and both lists are in order of time. Nothing if there are too few rotations, or if they do
/// not match.
std::optional<HandEye> calibrate_hand_eye(const std::vector<SurveyFrame*>& frames,
                                          const std::vector<records::StateIn>& states, const Rig& rig);

}  // namespace tellonav::mapping
