#include <gtest/gtest.h>

#include "support/opencv_peer.h"

namespace tellonav::testing {
namespace {

TEST(Lens, ProjectsAsOpenCvDoes) {
  sim::Random random(1);
  for (const Calibration& calibration : example_lenses()) {
    for (int i = 0; i < 100; ++i) {
      const Eigen::Vector3d point{random.uniform(-1.2, 1.2), random.uniform(-0.9, 0.9), random.uniform(2, 4)};
      EXPECT_LT((*Lens(calibration).project(point) - opencv_project(calibration, point)).norm(), 1e-8);
    }
  }
}

}  // namespace
}  // namespace tellonav::testing
