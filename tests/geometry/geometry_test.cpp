#include <gtest/gtest.h>

#include "geometry/angles.h"
#include "geometry/lens.h"
#include "geometry/pose.h"
#include "sim/optics.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

using Eigen::Vector3d;

TEST(Frames, AMarkerAt90And0AndMinus90HangsUprightFacingMinusX) {
  const Marker marker(0, 0.2, make_pose(rotation_from_rpy({radians(90), 0, radians(-90)}), {2, 0, 1}));
  EXPECT_TRUE(marker.normal().isApprox(-Vector3d::UnitX()));
  EXPECT_TRUE(marker.corners[0].isApprox(Vector3d(2, 0.1, 1.1)));  // Top left, to someone looking along +x.
}

TEST(Frames, AMountLooksForwardAndAtPitch90Down) {
  const Eigen::Matrix3d level = mounted_camera(Vector3d::Zero(), Vector3d::Zero()).linear();
  EXPECT_TRUE(level.col(2).isApprox(Vector3d::UnitX()));
  EXPECT_TRUE(level.col(1).isApprox(-Vector3d::UnitZ()));
  EXPECT_TRUE(mounted_camera(Vector3d::Zero(), {0, radians(90), 0}).linear().col(2).isApprox(-Vector3d::UnitZ()));
}

TEST(Frames, RotationVectorsAgreeWithAngleAndAxis) {
  const Vector3d axis = Vector3d(1, -2, 3).normalized();
  for (const double angle : {0.0, 0.01, 0.031, 0.04, 3.0}) {
    EXPECT_LT(angle_between(rotation_from_vector(angle * axis), Eigen::AngleAxisd(angle, axis).matrix()), 1e-12);
  }
}

TEST(Lens, ItsJacobianMatchesDifferences) {
  for (const Calibration& calibration : example_lenses()) {
    const Lens lens(calibration);
    for (const Vector3d& point : {Vector3d(0, 0, 2), Vector3d(0.7, -0.4, 1.5), Vector3d(-0.2, 0.5, 1.1)}) {
      Lens::Jacobian jacobian;
      ASSERT_TRUE(lens.project(point, &jacobian));
      for (int axis = 0; axis < 3; ++axis) {
        const Vector3d step = 1e-6 * Vector3d::Unit(axis);
        EXPECT_LT(((*lens.project(point + step) - *lens.project(point - step)) / 2e-6 - jacobian.col(axis)).norm(),
                  1e-4);
      }
    }
  }
}

TEST(Lens, ItsRaysAreTheSimulatorsAndProjectBack) {
  for (const Calibration& calibration : example_lenses()) {
    const Lens lens(calibration);
    const std::vector<Eigen::Vector3f> rays = sim::pixel_rays(calibration);
    for (std::size_t i = 0; i < rays.size(); i += 997) {
      const std::size_t row = i / calibration.width;
      const Eigen::Vector2d pixel(i % calibration.width, row);
      const auto ray = lens.ray(pixel);
      ASSERT_TRUE(ray) << pixel.transpose();
      EXPECT_LT((*lens.project(*ray) - pixel).norm(), 1e-4);
      EXPECT_LT((ray->normalized() - rays[i].cast<double>()).norm(), 1e-5);
    }
  }
}

TEST(Lens, RefusesPointsBehindItOrWhereTheDistortionFoldsBack) {
  const Lens lens({640, 480, 500, 500, 320, 240, 0, LensModel::pinhole, {-0.3}});
  EXPECT_FALSE(lens.project({0, 0, -1}));
  EXPECT_FALSE(lens.project({1.8, 0, 1}));  // The polynomial would put it near the middle of the image.
  EXPECT_FALSE(lens.ray({900, 240}));
}

TEST(Calibration, ScalesForAResizeAndRefusesAnotherShape) {
  const Calibration full{1280, 960, 1000, 1000, 639.5, 479.5};
  EXPECT_EQ(resized(full, 640, 480)->fx, 500.0);
  EXPECT_EQ(resized(full, 640, 480)->cx, 319.5);
  EXPECT_FALSE(resized(full, 1280, 720));
  const Calibration sizeless{0, 0, 1000, 1000, 639.5, 479.5};
  EXPECT_TRUE(resized(sizeless, 1280, 960));
  EXPECT_FALSE(resized(sizeless, 640, 480));
}

}  // namespace
}  // namespace tellonav::testing
