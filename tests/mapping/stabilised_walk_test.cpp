// Teaching through a stabilised camera.
#include <gmock/gmock.h>

#include "geometry/angles.h"
#include "mapping/bundle_adjustment/hand_eye.h"
#include "sim/hand.h"
#include "sim/stabiliser.h"
#include "support/flights.h"
#include "support/taught_rooms.h"

namespace tellonav::testing {
namespace {

/// The hand's walk with the camera's true poses, 0.2 s late, and with attitudes in whole degrees. The configured mount
/// is level, and the true one looks 25 degrees down.
std::optional<mapping::HandEye> calibrate_with(const std::string& flaw, double from_s = 0.0) {
  const Pose mount = mounted_camera(Eigen::Vector3d::Zero(), {0.0, radians(25.0), 0.0});
  const sim::Hand hand(example_setup(), Pose::Identity(), {});
  sim::Stabiliser stabiliser(sim::Flaws().add(flaw), mount);
  std::vector<mapping::SurveyFrame> frames;
  std::vector<records::StateIn> states;
  for (int step = static_cast<int>(from_s / sim::kStepS); step * sim::kStepS < hand.duration_s(); ++step) {
    const double time_s = step * sim::kStepS;
    const Pose body = hand.world_T_body(time_s);
    const Pose camera = stabiliser.step(sim::kStepS, body, false).world_T_camera;
    const Eigen::Vector3d rpy = radians(1.0) * (degrees(1.0) * rpy_of(body.linear())).array().round();
    if (step % 20 == 0) states.push_back({time_s, {rpy.x(), rpy.y(), rpy.z()}});
    if (step % 33 == 0) frames.push_back({.time_s = time_s + 0.2, .world_T_camera = camera});
  }
  return mapping::calibrate_hand_eye(
      registered_in(frames), states,
      {.initial_lens = example_setup().calibration, .initial_body_R_camera = FlightSettings().body_T_camera.linear()});
}

TEST(HandEye, TellsEachKindOfCameraAndInventsNoYaw) {
  for (const std::string flaw : {"stabilised-in-flight", "stabilised", "stabilised-low-pass"}) {
    SCOPED_TRACE(flaw);
    const auto found = calibrate_with(flaw);
    ASSERT_TRUE(found);
    EXPECT_EQ(found->is_stabilised, flaw != "stabilised-in-flight");
    EXPECT_NEAR(found->time_offset_s, 0.2, 0.025);
    EXPECT_LT(found->error_rad.maxCoeff(), radians(0.6));
    const Pose truth = mounted_camera(Eigen::Vector3d::Zero(), {0.0, radians(25.0), 0.0});
    EXPECT_LT(angle_between(found->body_R_camera, truth.linear()), radians(2.0));
  }
}

TEST(HandEye, TheRoundingOfALevelWalksAttitudeIsNotTakenForAStabiliser) {
  const auto found = calibrate_with("stabilised-in-flight", 32.0);
  ASSERT_TRUE(found);
  EXPECT_NE(found->is_stabilised, true);
}

void expect_taught_and_flown(const Setup& truth, const sim::Scenario& scenario, double most_m,
                             const std::string& mount) {
  const sim::TaughtWalk walk = sim::walk_for_teaching(truth, scenario);
  const Learnt learnt = learn_from(walk, truth, scenario);
  EXPECT_TRUE(learnt.setup.config.flight.stabilised_camera);
  EXPECT_THAT(learnt.room.report, ::testing::ContainsRegex(mount));
  EXPECT_THAT(learnt.room.warnings, ::testing::Each(::testing::Not(::testing::HasSubstr("blank wall"))));
  EXPECT_LT(learnt.mount_error_deg, 1.5);
  const sim::Flight flight = fly_learnt(learnt, truth, scenario, walk.truth_T_map);
  EXPECT_TRUE(flight.completed());
  EXPECT_FALSE(flight.last_status.warnings.has(Reason::camera_is_rigid));
  EXPECT_LT(flight.score.path_rms_m.value_or(1.0), most_m);
  EXPECT_LT(flight.score.hover_rms_m.value_or(1.0), most_m);
}

TEST(StabilisedWalk, AmongMarkersAShiftedCropIsTaughtAndFlown) {
  expect_taught_and_flown(stabilised_room(1, false), {.flaws = sim::Flaws().add("stabilised-crop")}, 0.04,
                          R"(\+- \[0.., 0.., ...\] degrees)");
}

TEST(StabilisedWalk, InABareRoomAReprojectionIsTaughtAndFlownAndItsYawIsNotClaimed) {
  expect_taught_and_flown(stabilised_room(1, true), {.flaws = sim::Flaws().add("stabilised")}, 0.05,
                          R"(, 0.0\] \+- \[0.., 0.., not learnt\])");
}

TEST(StabilisedWalk, ABlankWallIsNamedThoughSomeoneWalksPastAsItComesIntoView) {
  const auto truth = stabilised_room(4, true);
  const sim::Scenario scenario{.seed = 4, .flaws = sim::Flaws().add("all").add("stabilised-in-flight")};
  const Learnt learnt = learn_from(sim::walk_for_teaching(truth, scenario), truth, scenario);
  EXPECT_THAT(learnt.room.warnings,
              ::testing::Contains(::testing::ContainsRegex("from 3. to 4. s is left out of the map.*a blank wall")));
}

}  // namespace
}  // namespace tellonav::testing
