#include "localize/localizer.h"

#include <gtest/gtest.h>

#include "localize/vision.h"
#include "support/allocations.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

class Tracking : public ::testing::Test {
 protected:
  struct Run {
    int searches = 0;
    int not_ok = 0;
    double worst_m = 0.0;
    Fix last;
  };

  /// Carries on in time from the last call. The worst error leaves out the very first frame.
  Run follow(const std::function<Pose(double)>& path, int frames, double readout_s = 0.0) {
    Run run;
    for (int i = 0; i < frames; ++i, time_s += 1.0 / 30) {
      sim::Shot shot = shot_along(path, time_s);
      shot.readout_s = readout_s;
      run.last = localizer.locate(studio.take(shot, time_s));
      run.searches += static_cast<int>(run.last.searched);
      run.not_ok += static_cast<int>(run.last.status != FixStatus::ok);
      if (run.last.status != FixStatus::ok || time_s == 0.0) continue;
      run.worst_m =
          std::max(run.worst_m, (run.last.world_T_camera.translation() - shot.world_T_camera.translation()).norm());
    }
    return run;
  }
  static Pose resting(double /*time_s*/) { return level_camera({0, 0, 1.1}); }

  Studio studio;
  Localizer localizer{studio.map, studio.calibration};
  double time_s = 0.0;
};

TEST_F(Tracking, SearchesOnlyTheFirstFrameOfAWalk) {
  const Run run = follow(walk_at, 45);
  EXPECT_EQ(run.searches, 1);
  EXPECT_EQ(run.not_ok, 0);
  EXPECT_LT(run.worst_m, 0.02);
}

TEST_F(Tracking, HoldsThroughASuddenTurnOf90DegreesASecond) {
  const Run run = follow(
      [](double t) {
        return level_camera({-0.6, 0, 1.1}, -40 + 90 * std::clamp(t - 0.15, 0.0, 0.9));
      },
      38);
  EXPECT_EQ(run.searches, 1);
  EXPECT_EQ(run.not_ok, 0);
  EXPECT_LT(run.worst_m, 0.04);
}

TEST_F(Tracking, UndoesARollingShutter) {
  const auto turning = [](double t) { return level_camera({0, 0, 1.1}, -10 + 40 * t); };
  EXPECT_LT(follow(turning, 10, 0.023).worst_m, 0.01);
  Frame unaware = studio.take([&] {
    sim::Shot shot = shot_along(turning, 0.2);
    shot.readout_s = 0.023;
    return shot;
  }());
  localizer.reset();
  EXPECT_GT(localizer.locate(unaware).rms_px, 0.4);
}

TEST_F(Tracking, FindsItselfAtOnceAfterAJumpOrDarkness) {
  follow(resting, 2);
  EXPECT_EQ(follow([](double) { return level_camera({0.7, -0.7, 1.1}, 75); }, 1).not_ok, 0);
  sim::Shot dark{resting(0)};
  dark.brightness = 0.0F;
  EXPECT_EQ(localizer.locate(studio.take(dark, time_s)).status, FixStatus::lost);
  const Run run = follow(resting, 1);
  EXPECT_EQ(run.not_ok, 0);
  EXPECT_LT(run.worst_m, 0.01);
}

TEST_F(Tracking, ChecksTheBitsOfAMarkerThatWasSwappedAndFindsItAgain) {
  follow(resting, 2);
  studio.room.markers[2].id = 20;
  EXPECT_EQ(follow(resting, 2).last.markers, 5);
  studio.room.markers[2].id = 2;
  EXPECT_EQ(follow(resting, 1).last.markers, 6);
}

TEST_F(Tracking, RemembersAMovedMarkerWhenItIsLeftAlone) {
  studio.room.markers[2] = Marker(2, 0.2, studio.map.find(2)->world_T_marker * Eigen::Translation3d(0.08, 0, 0));
  const Run run = follow(resting, 12);
  EXPECT_EQ(run.last.markers, 5);
  EXPECT_LT(run.worst_m, 0.01);
  studio.room.markers = {studio.room.markers[2]};
  EXPECT_EQ(follow(resting, 1).last.status, FixStatus::lost);
}

TEST_F(Tracking, DoesNotTrustAnIdAloneOnceItHasSeenItTwice) {
  const Marker spare(2, 0.2, studio.map.find(3)->world_T_marker);
  studio.room.markers[3] = spare;
  const Run run = follow(resting, 1);
  EXPECT_EQ(run.last.status, FixStatus::ok);
  EXPECT_FALSE(run.last.suspects.map);
  studio.room.markers = {spare};
  time_s += 2.0;
  const Fix alone = follow(resting, 1).last;
  EXPECT_EQ(alone.status, FixStatus::weak);
  EXPECT_EQ(alone.problem, FixProblem::disagreement);
}

TEST_F(Tracking, AllocatesNothingOnceWarm) {
  follow(walk_at, 3);
  for (int i = 0; i < 6; ++i, time_s += 1.0 / 30) {
    if (i == 4) localizer.reset();
    const Frame frame = studio.take(shot_along(walk_at, time_s), time_s);
    const auto count = count_allocations([&] { localizer.locate(frame); });
    if (!count) GTEST_SKIP() << "a sanitizer has malloc";
    EXPECT_EQ(count, 0) << i;
  }
}

TEST_F(Tracking, VisionNoticesARepeatedFrameAndAWrongShape) {
  Vision vision(studio.map, studio.calibration);
  Frame frame = studio.take(resting(0));
  EXPECT_FALSE(vision.locate(frame).repeated);
  EXPECT_TRUE(vision.locate(frame).repeated);
  EXPECT_FALSE(vision.locate(studio.take(resting(0))).repeated);
  frame.image.height = 360;
  EXPECT_EQ(vision.locate(frame).problem, FixProblem::wrong_calibration);
}

}  // namespace
}  // namespace tellonav::testing
