// Cross-validates what a bundle adjustment of flights found: the lens, the markers, the mount and the latency.
#pragma once

#include "mapping/bundle_adjustment/motion_survey.h"
#include "mapping/teach/cross_validation.h"

namespace tellonav {

/// A change of the latency, or of the yaw that the sticks give, must also be significant: a normal distribution, 95 %.
inline constexpr double kMinChangeSigmas = 1.96;

struct AcceptedOptics {
  bool lens = false;
  bool markers = false;
};

/// By reprojection error. The markers' old poses are the bundle's priors.
AcceptedOptics validate_optics(const mapping::MotionResult& motion, CrossValidation& validation);

struct AcceptedMounting {
  Eigen::Matrix3d body_R_camera;  ///< With the angles that were accepted.
  bool mount = false;
  bool latency = false;
};

struct GivenMounting {
  Eigen::Matrix3d body_R_camera;
  std::optional<double> time_offset_s;  ///< As in Rig. Empty if the latency is not to change.
  bool yaw_is_accepted = false;         ///< The sticks have already confirmed the mount's new yaw.
};

/// By the difference between the camera's rotation and the Tello's attitude.
AcceptedMounting validate_mounting(const mapping::MotionResult& motion, const std::vector<records::StateIn>& states,
                                   const GivenMounting& given, CrossValidation& validation);

}  // namespace tellonav
