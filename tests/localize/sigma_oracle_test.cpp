// position_sigma_m against the truth, when the map and the calibration are as imperfect as a user's.
#include <gtest/gtest.h>

#include "localize/localizer.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

TEST(PositionSigma, Covers99InAHundredOkPosesAndNoneIsFarOut) {
  Studio studio;
  sim::Random random(1);
  const auto noise = [&](double sigma) {
    return Eigen::Vector3d{random.normal(sigma), random.normal(sigma), random.normal(sigma)};
  };
  int ok = 0;
  int weak = 0;
  int covered = 0;
  for (int i = 0; i < 800; ++i) {
    std::vector<Marker> measured;
    for (const Marker& m : studio.map.markers())
      measured.emplace_back(m.id, m.size_m,
                            m.world_T_marker * make_pose(rotation_from_vector(noise(0.01)), noise(0.005)));
    Calibration assumed = studio.calibration;
    assumed.fx = assumed.fy *= 1.0 + random.normal(0.005);
    assumed.cx += random.normal(2.0);
    assumed.cy += random.normal(2.0);
    assumed.distortion[0] += random.normal(0.005);
    const Pose truth = level_camera({random.uniform(-2, 1.8), random.uniform(-1.5, 1.5), random.uniform(0.6, 1.7)},
                                    random.uniform(-110, 110));
    const LandmarkMap map(studio.map.dictionary(), measured);
    const Fix fix = Localizer(map, assumed).locate(studio.take(truth));
    weak += static_cast<int>(fix.status == FixStatus::weak);
    if (fix.status != FixStatus::ok) continue;
    const double error_m = (fix.world_T_camera.translation() - truth.translation()).norm();
    ++ok;
    covered += static_cast<int>(error_m <= 3.0 * fix.position_sigma_m());
    EXPECT_LT(error_m, 0.5) << i;
  }
  EXPECT_GT(ok, 350);
  EXPECT_GT(weak, 20);
  EXPECT_GE(100 * covered, 99 * ok) << covered << " of " << ok;
}

}  // namespace
}  // namespace tellonav::testing
