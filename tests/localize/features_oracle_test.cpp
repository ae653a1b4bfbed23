// Natural features against OpenCV's, and in real rooms.
#include <gtest/gtest.h>

#include "support/opencv_peer.h"
#include "support/real_rooms.h"

namespace tellonav::testing {
namespace {

TEST(Orb, DescribesOpenCvsCornersAsItDoes) {
  Studio studio = markerless_studio(1);
  const GreyView image = studio.take(level_camera({0, 0, 1.2})).image;
  Pyramid pyramid;
  pyramid.set_image(image);
  Trial bits;
  for (const Feature& theirs : opencv_orb(image)) {
    if (theirs.scale != 1.0F) continue;
    const Eigen::Vector2i at = theirs.pixel.cast<int>();
    bits.errors.push_back(
        hamming_distance(describe_corner(image, pyramid.level(0).blurred, at.x(), at.y()), theirs.descriptor));
  }
  EXPECT_GT(bits.located(), 100);
  EXPECT_LE(bits.quantile(0.5), 12) << "of 256; unrelated corners differ in about 128";
}

TEST(RealRooms, EurocIsLocatedToThreeCentimetresAndAsOftenAsByOpenCv) {
  TELLONAV_NEEDS_DATA();
  const RealRoom room = euroc_room();
  const Trial ours = room.locate_by_us();
  EXPECT_GE(ours.located(), std::max(45, room.locate_by_opencv().located()));
  EXPECT_LE(ours.quantile(0.5), 0.03);
  EXPECT_LE(ours.quantile(1.0), 0.3);

  RealRoom elsewhere = lab_room();
  elsewhere.map = room.map;
  EXPECT_EQ(elsewhere.locate_by_us().located(), 0);
}

TEST(RealRooms, EurocAsAVideoIsMappedWithNoPosesAndNoCalibration) {
  TELLONAV_NEEDS_DATA();
  const UnposedTrial trial = euroc_with_no_poses(true, false);
  EXPECT_GE(trial.located(), 45) << "of the 50 that were not mapped";
  EXPECT_LE(trial.quantile(0.5), 0.025);
}

TEST(RealRooms, TheLabsOwnMapLocatesAsManyAsOpenCvAndAgreesWithColmap) {
  TELLONAV_NEEDS_DATA();
  const RealRoom room = lab_room();
  const Trial ours = room.locate_by_us();
  EXPECT_GE(ours.located(), std::max(75, room.locate_by_opencv().located()));
  EXPECT_LE(ours.quantile(0.5), 0.5) << "in the map's unit, in which the walls are some 57 away";
  EXPECT_LE(ours.quantile(1.0), 4.0);
}

}  // namespace
}  // namespace tellonav::testing
