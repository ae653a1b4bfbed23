// The on-board half of flying with no markers, on maps made from the truth.
#include <gtest/gtest.h>

#include "landmarks/features/bands.h"
#include "localize/localizer.h"
#include "support/allocations.h"
#include "support/feature_trials.h"

namespace tellonav::testing {
namespace {

class Features : public ::testing::Test {
 protected:
  static const FeatureMap& front_wall() {
    static const FeatureMap kMap = [] {
      Studio room = markerless_studio(1);
      return ideal_feature_map(room, {level_camera({-0.3, -0.5, 1.0}, -15), level_camera({0.2, 0.0, 1.2}, 0),
                                      level_camera({-0.3, 0.5, 1.0}, 15)});
    }();
    return kMap;
  }
  static Pose drift_at(double time_s) { return level_camera({0.4 * time_s, 0.2, 1.3}, 5 - 30 * time_s); }
  Fix locate_at(Studio& room, int frame) {
    return localizer.locate(room.take(shot_along(drift_at, frame / 30.0), frame / 30.0));
  }
  static double miss_m(const Fix& fix) {
    return (fix.world_T_camera.translation() - drift_at(fix.exposed_at_s).translation()).norm();
  }

  Studio studio = markerless_studio(1);
  LandmarkMap map = map_of(front_wall());
  Localizer localizer{map, studio.calibration};
};

TEST_F(Features, OnlyTheFirstFrameIsSearchedAndSigmaCoversTheError) {
  for (int i = 0; i < 10; ++i) {
    const Fix fix = locate_at(studio, i);
    ASSERT_EQ(fix.status, FixStatus::ok) << i;
    EXPECT_EQ(fix.searched, i == 0);
    EXPECT_TRUE(fix.certified);
    EXPECT_LT(miss_m(fix), std::min(0.03, 3.0 * fix.position_sigma_m())) << i;
  }
}

TEST_F(Features, InRealTimeARelocalisationTakesUpToThreeFramesAndItsPoseIsOfTheNewest) {
  Localizer live(map, studio.calibration, Timing::real_time);
  int first_ok = -1;
  for (int i = 0; i < 10; ++i) {
    const Fix fix = live.locate(studio.take(shot_along(drift_at, i / 30.0), i / 30.0));
    if (first_ok < 0 && fix.status == FixStatus::lost) continue;
    if (first_ok < 0) first_ok = i;
    ASSERT_EQ(fix.status, FixStatus::ok) << i;
    EXPECT_LT(angle_between(fix.world_T_camera.linear(), drift_at(i / 30.0).linear()), 0.01)
        << "a frame turns by 0.017";
  }
  EXPECT_TRUE(first_ok == 1 || first_ok == 2) << first_ok;
}

TEST_F(Features, InRealTimeATurnTooFastToTrackIsRelocalisedWholeInEachFrame) {
  Localizer live(map, studio.calibration, Timing::real_time);
  for (int i = 0; i < 7; ++i) {
    const Pose pose = level_camera({0.0, 0.2, 1.3}, 18.0 - 6.0 * i);
    const Fix fix = live.locate(studio.take(sim::Shot{pose}, 2.0 * i));
    if (i < 3) continue;
    ASSERT_EQ(fix.status, FixStatus::ok) << i;
    EXPECT_LT(angle_between(fix.world_T_camera.linear(), pose.linear()), 0.02) << i;
  }
}

TEST_F(Features, InRealTimeAWeakAndVeryUncertainPoseCountsAsLostButTrackingGoesOn) {
  GreyImage image;
  // Something plain hides all of the view but a square in its corner.
  const auto view_through = [&](int side_px, int index) {
    Frame frame = studio.take(sim::Shot{drift_at(0.0)}, index / 30.0);
    image.assign(frame.image);
    for (int y = 0; y < image.height; ++y) {
      const int open_px = y < side_px ? side_px : 0;
      std::fill_n(image.pixels.begin() + std::ptrdiff_t{y} * image.width + open_px, image.width - open_px, 128);
    }
    frame.image = image.view();
    return frame;
  };
  for (const auto& [timing, map_sigma, status] : {std::tuple(Timing::real_time, 0.0F, FixStatus::weak),
                                                  {Timing::real_time, 0.25F, FixStatus::lost},
                                                  {Timing::offline, 0.25F, FixStatus::weak}}) {
    FeatureMap wall = front_wall();
    for (MapPoint& point : wall.points) point.map_sigma = map_sigma;
    const LandmarkMap uncertain = map_of(wall);
    Localizer tracking(uncertain, studio.calibration, timing);
    Fix fix;
    int index = 0;
    for (int side_px = 400; side_px >= 200 && (fix.features == 0 || fix.status == FixStatus::ok); side_px -= 10)
      fix = tracking.locate(view_through(side_px, index++));
    EXPECT_EQ(fix.status, status) << map_sigma;
    EXPECT_GT(fix.features, 0);
    EXPECT_FALSE(tracking.locate(view_through(400, index)).searched);
  }
}

TEST_F(Features, AnotherRoomIsLostEvenWithAPredictionAndTheRightOneIsFoundAgain) {
  Studio other = markerless_studio(2);
  EXPECT_EQ(locate_at(studio, 0).status, FixStatus::ok);
  for (int i = 1; i < 4; ++i) EXPECT_EQ(locate_at(other, i).status, FixStatus::lost);
  const Fix back = locate_at(studio, 25);
  EXPECT_EQ(back.status, FixStatus::ok);
  EXPECT_LT(miss_m(back), 0.03);
}

TEST_F(Features, PatchesDoNotDriftThroughARollAJoltAndFadingLight) {
  const auto path = [](double time_s) {
    const double jolt = time_s > 0.51 ? 0.03 : 0.0;  // Fifteen pixels, in one frame.
    return Pose(drift_at(0.3 * time_s) * Eigen::AngleAxisd(jolt, Eigen::Vector3d::UnitY()) *
                Eigen::AngleAxisd(0.4 * time_s, Eigen::Vector3d::UnitZ()));
  };
  for (int i = 0; i < 60; ++i) {
    sim::Shot shot{path(i / 30.0)};
    shot.brightness = 1.0F - 0.008F * static_cast<float>(i);
    const Fix fix = localizer.locate(studio.take(shot, i / 30.0));
    ASSERT_EQ(fix.status, FixStatus::ok) << i;
    EXPECT_EQ(fix.searched, i == 0) << i;
    EXPECT_LT((fix.world_T_camera.translation() - shot.world_T_camera.translation()).norm(), 0.03) << i;
  }
}

TEST_F(Features, UnderShakeTheSigmaStillCoversTheNoise) {
  constexpr int kFrames = 20;
  sim::Random random(1);
  double squared_sigmas = 0.0;
  for (int i = 0; i < kFrames; ++i) {
    sim::Shot shot{.world_T_camera = level_camera({1.0, 0.0, 1.2}, 0), .exposure_s = 0.003, .readout_s = 0.02};
    for (sim::Wave& wave : shot.shake_rad) wave = {0.002, 70.0, random.uniform(0.0, 6.28)};
    const Fix fix = localizer.locate(studio.take(shot, i / 30.0));
    ASSERT_EQ(fix.status, FixStatus::ok) << i;
    const double error_m = (fix.world_T_camera.translation() - shot.world_T_camera.translation()).norm();
    squared_sigmas += std::pow(error_m / fix.noise_sigma_m(), 2);
  }
  EXPECT_LT(std::sqrt(squared_sigmas / kFrames), 1.5);
}

TEST_F(Features, MarkersJoinTheSameSolveAndMayBeTakenDown) {
  Studio marked;
  const LandmarkMap both = map_of(front_wall(), marked.map.markers());
  Localizer mixed(both, marked.calibration);
  for (int i = 0; i < 4; ++i) {
    const Fix fix = mixed.locate((i < 2 ? marked : studio).take(shot_along(drift_at, i / 30.0), i / 30.0));
    ASSERT_EQ(fix.status, FixStatus::ok) << i;
    EXPECT_GE(fix.features, 25) << i;
    EXPECT_EQ(fix.markers >= 4, i < 2) << i;
    EXPECT_LT(miss_m(fix), 0.03) << i;
  }
}

TEST_F(Features, ATrackedFrameAllocatesNothingOnceWarm) {
  for (int i = 0; i < 4; ++i) locate_at(studio, i);
  const Frame frame = studio.take(shot_along(drift_at, 4 / 30.0), 4 / 30.0);
  Fix fix;
  const auto count = count_allocations([&] { fix = localizer.locate(frame); });
  EXPECT_EQ(fix.status, FixStatus::ok);
  EXPECT_EQ(count.value_or(0), 0);
}

TEST_F(Features, NoiseAndTinyFramesAreLost) {
  sim::Random random(1);
  for (const int width : {16, 48, 200}) {
    GreyImage image;
    image.resize(width, width * 3 / 4);
    for (std::uint8_t& pixel : image.pixels) pixel = static_cast<std::uint8_t>(random.next());
    Localizer small(map, resized(studio.calibration, image.width, image.height).value());
    EXPECT_EQ(small.locate({image.view()}).status, FixStatus::lost) << width;
  }
}

TEST_F(Features, BandsFromFlickeringLampsAreEvenedOutAndASteadyLightIsLeftAlone) {
  GreyImage even;
  sim::Shot shot{.world_T_camera = drift_at(0.0), .exposure_s = 0.005, .readout_s = 0.02};
  EXPECT_FALSE(even_out_bands(studio.take(shot).image, even));
  const int steady = localizer.locate(studio.take(shot)).features;
  for (const double phase_rad : {0.0, 2.0, 4.0}) {
    localizer.reset();
    shot.flicker = {0.6, 100.0, phase_rad};
    EXPECT_GT(localizer.locate(studio.take(shot)).features, 0.7 * steady) << phase_rad;
  }
}

}  // namespace
}  // namespace tellonav::testing
