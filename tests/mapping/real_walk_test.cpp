// Maps of real footage, made and used by the real programs.
#include <gmock/gmock.h>

#include "support/lounge.h"

namespace tellonav::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;

// The middle of this stretch is nearly a turn on the spot. A start there reverses the depths.
TEST(Lounge, ItsFirstSeventyFramesGiveATrueMapAndKeepTheCalibration) {
  TELLONAV_NEEDS_DATA();
  const TempDir dir;
  const LoungeStretch stretch{0, 70};
  const Result result = map_lounge(stretch, dir / "map.yaml");
  ASSERT_EQ(result.status, 0) << result.err;
  EXPECT_THAT(result.err, Not(HasSubstr("does not fit")));
  const auto poses = locate_lounge(dir / "map.yaml", true);
  const LoungeErrors errors = errors_of(poses, stretch, align_lounge(poses, stretch));
  EXPECT_GE(errors.own, 67);
  EXPECT_LT(errors.rms_m, 0.03);
  EXPECT_EQ(errors.overconfident, 0);
}

// The camera walks straight at a wall with two doors, where the detector's own keypoints let the scale drift.
TEST(RealWalk, APlainWallDoesNotBendTheMapEvenWithNoCalibration) {
  TELLONAV_NEEDS_DATA();
  const TempDir dir;
  const LoungeStretch stretch{.first = 100, .count = 70, .is_calibrated = false};
  ASSERT_EQ(map_lounge(stretch, dir / "map.yaml").status, 0);
  const auto poses = locate_lounge(dir / "map.yaml", false);
  const LoungeErrors errors = errors_of(poses, stretch, align_lounge(poses, stretch));
  EXPECT_GE(errors.own, 60);
  EXPECT_LT(errors.rms_m, 0.04);
  EXPECT_LT(errors.worst_m, 0.5);
}

TEST(RealWalk, APartThatCannotBeJoinedIsNamedAndALaterWalkAddsItInTheSameFrame) {
  TELLONAV_NEEDS_DATA();
  const TempDir dir;
  const Result first = map_lounge({.first = 0, .count = 105, .first_blank = 66, .blanks = 16}, dir / "first.yaml");
  ASSERT_EQ(first.status, 0) << first.err;
  EXPECT_THAT(first.err, ContainsRegex("from 13 to 21 s is left out of the map. At 13 s.*a blank wall"));
  const LoungeStretch kept{0, 66};
  const auto before = locate_lounge(dir / "first.yaml", true);
  const mapping::Similarity alignment = align_lounge(before, kept);
  const LoungeStretch added{80, 25};
  EXPECT_LT(errors_of(before, added, alignment).own, 5);

  const Result elsewhere = map_lounge({140, 30}, dir / "both.yaml", {"--extend", dir / "first.yaml"});
  EXPECT_EQ(elsewhere.status, 1);
  EXPECT_THAT(elsewhere.err, HasSubstr("cannot be placed in the old map"));
  EXPECT_FALSE(std::filesystem::exists(dir / "both.yaml"));

  const Result second =
      map_lounge({.first = 50, .count = 55, .is_backwards = true}, dir / "both.yaml", {"--extend", dir / "first.yaml"});
  ASSERT_EQ(second.status, 0) << second.err;
  const auto after = locate_lounge(dir / "both.yaml", true);
  EXPECT_LT(errors_of(after, kept, alignment).rms_m, 0.03);
  EXPECT_GE(errors_of(after, added, alignment).own, 22);
  EXPECT_LT(errors_of(after, added, alignment).rms_m, 0.08);
}

TEST(RealWalk, ACameraThatTurnsOnTheSpotIsRefusedForThat) {
  TELLONAV_NEEDS_DATA();
  const TempDir dir;
  must_run({"ffmpeg", "-v", "error", "-framerate", "6", "-pattern_type", "glob", "-i",
            data_path("turning/frames/*.jpg"), "-pix_fmt", "gray", dir / "turning.y4m"});
  const Result result = run({"tellonav", "map", "features", "--out", dir / "map.yaml", dir / "turning.y4m"});
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.err, HasSubstr("it turned on the spot"));
  EXPECT_FALSE(std::filesystem::exists(dir / "map.yaml"));
  EXPECT_FALSE(std::filesystem::exists(dir / "map-camera.yaml"));
}

// The walk sees a poster from its left, and the stills see it from its right. The plane's second pose is 2 m out.
TEST(RealWalk, APosterThatIsSeenFromItsOtherSideGivesNoWrongPose) {
  TELLONAV_NEEDS_DATA();
  const TempDir dir;
  ASSERT_EQ(map_lounge({}, dir / "map.yaml", {"--poses", data_path("lounge/walk_poses.txt")}).status, 0);
  EXPECT_LT(errors_of(locate_lounge(dir / "map.yaml", true), {}, {}).worst_m, 0.5);
}

}  // namespace
}  // namespace tellonav::testing
