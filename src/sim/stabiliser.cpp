#include "sim/stabiliser.h"

#include "geometry/angles.h"

namespace tellonav::sim {
namespace {

// The most roll and pitch that are absorbed. In one drone's logs the picture follows next to none of the roll, up to 15
// degrees, and follows the pitch by a quarter near level and by three quarters further out.
const Eigen::Array2d kDeadZoneRad(radians(40.0), radians(3.0));
// These are guesses. The limit on the pitch is about the margin that the Tello's field of view leaves.
const Eigen::Array2d kLowPassLimitRad(radians(40.0), radians(5.0));
constexpr double kLowPassS = 0.8;

}  // namespace

Stabiliser::Stabiliser(const Flaws& flaws, const Eigen::Isometry3d& body_T_camera)
    : flaws_(flaws), body_T_camera_(body_T_camera) {}

Stabiliser::View Stabiliser::step(double dt, const Eigen::Isometry3d& world_T_body, bool motors_on) {
  View view{world_T_body * body_T_camera_};
  Eigen::Vector3d rpy = rpy_of(world_T_body.linear());
  const Eigen::Array2d tilt_rad = rpy.head<2>();
  const bool is_low_pass = flaws_.has(Flaw::stabilised_low_pass);
  if (is_low_pass) smooth_tilt_rad_ += (tilt_rad - smooth_tilt_rad_) * dt / kLowPassS;
  if (flaws_.has(Flaw::stabilised_in_flight) && !motors_on) return view;

  const Eigen::Array2d& limit_rad = is_low_pass ? kLowPassLimitRad : kDeadZoneRad;
  rpy.head<2>() -= (limit_rad * ((tilt_rad - smooth_tilt_rad_) / limit_rad).tanh()).matrix();
  const Eigen::Matrix3d world_R_steady = rotation_from_rpy(rpy) * body_T_camera_.linear();
  if (!flaws_.has(Flaw::stabilised_crop)) {
    view.world_T_camera.linear() = world_R_steady;
    return view;
  }
  // A crop can be turned in the sensor's plane and shifted across it, but it cannot be tilted out of it.
  const Eigen::Matrix3d sensor_R_steady = view.world_T_camera.linear().transpose() * world_R_steady;
  const double twist_rad =
      std::atan2(sensor_R_steady(1, 0) - sensor_R_steady(0, 1), sensor_R_steady(0, 0) + sensor_R_steady(1, 1));
  view.world_T_camera.rotate(Eigen::AngleAxisd(twist_rad, Eigen::Vector3d::UnitZ()));
  view.crop_shift = (view.world_T_camera.linear().transpose() * world_R_steady.col(2)).hnormalized();
  return view;
}

}  // namespace tellonav::sim
