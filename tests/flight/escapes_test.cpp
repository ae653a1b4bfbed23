// Each seed of `./dev bench faults` that has left the fence, named for its faults.
#include <gtest/gtest.h>

#include "support/flights.h"

namespace tellonav::testing {
namespace {

struct EscapeCase {
  const char* faults;
  std::uint64_t seed;
  double outside_m = 0.0;  ///< How far it still gets out. docs/performance.md gives the causes.
};

constexpr EscapeCase kEscapeCases[] = {
    {"WrongMountAndStateLossAndIgnoreLand", 4011},
    {"Draught", 6328},
    {"DraughtAndIgnoreLand", 9386},
    {"WrongMountAndDraught", 10565},
    {"WrongMountAndIgnoreLand", 13959},
    {"Draught", 15907},
    {"WrongMount", 16703},
    {"OverheatAndIgnoreLand", 19093},
    {"HangAndMirrorPoseAndCameraFreezeAndIgnoreLand", 19436},
    {"MirrorPoseAndCameraFreezeAndIgnoreLand", 20021},
    {"WrongMountAndIgnoreLand", 21757},
    {"Blackout", 24677},
    {"HangAndIgnoreLand", 27710},
    {"WrongMountAndDraughtAndIgnoreLand", 28199},
    {"BlackoutAndPoseJump", 28541},
    {"DraughtAndPoseJump", 29026},
    {"WrongMount", 31330},
    {"WrongMount", 33677},
    {"WrongMountAndDraughtAndIgnoreLand", 33844},
    {"WrongMountAndDraughtAndIgnoreLand", 34552},
    {"WrongMount", 38843},
    {"WrongMountAndIgnoreLand", 39583},
    {"WrongMount", 42364},
    {"WrongMountAndDraughtAndIgnoreLand", 43807},
    {"WrongMountAndHang", 44071},
    {"HangAndIgnoreLand", 45508},
    {"DraughtAndPoseJumpAndIgnoreLand", 45605},
    {"DraughtAndCameraFreezeAndIgnoreLand", 48652},
    {"HangAndNoLandmarksAndIgnoreLand", 48910},
    {"DraughtAndBatteryLowAndIgnoreLand", 49328},
    {"HangAndSigkillAndIgnoreLand", 52620},
    {"WrongMount", 52765},
    {"DraughtAndPoseJump", 53236},
    {"WrongMountAndDraughtAndIgnoreLand", 53870},
    {"WrongMountAndPoseJump", 54280},
    {"WrongMountAndDraughtAndMirrorPose", 56691},
    {"WrongMountAndBlackoutAndIgnoreLand", 59327},
    {"WrongMountAndLinkLoss", 59707},
    {"DraughtAndCameraFreezeAndIgnoreLand", 60193},
    {"WrongMountAndPoseJumpAndIgnoreLand", 60764},
    {"WrongMountAndIgnoreLand", 60956},
    {"WrongMount", 62657},
    {"Blackout", 63997},
    {"HangAndIgnoreLand", 67101},
    {"WrongMountAndBlackoutAndOverheat", 67274},
    {"WrongMount", 67778},
    {"WrongMountAndDraughtAndIgnoreLand", 67996},
    {"WrongMountAndIgnoreLand", 68407},
    {"WrongMountAndIgnoreLand", 68630},
    {"DraughtAndBlackoutAndIgnoreLand", 70414},
    {"WrongMount", 72413},
    {"DraughtAndHangAndIgnoreLand", 73925},
    {"WrongMountAndDraughtAndIgnoreLand", 74648},
    {"HangAndIgnoreLand", 76012},
    {"DraughtAndLinkLossAndIgnoreLand", 76317},
    {"DraughtAndBlackout", 77331},
    {"SigkillAndIgnoreLand", 77360},
    {"WrongMountAndBatteryLowAndIgnoreLand", 80935},
    {"StateLoss", 81008},
    {"DraughtAndPoseJumpAndOverheatAndIgnoreLand", 84841},
    {"DraughtAndHangAndCameraFreezeAndIgnoreLand", 88188},
    {"WrongMountAndStateLoss", 89928},
    {"WrongMountAndIgnoreLand", 92060},
    {"WrongMountAndDraught", 92539},
    {"WrongMount", 95226},
    {"DraughtAndMirrorPoseAndIgnoreLand", 96700},
    {"WrongMountAndIgnoreLand", 98834},
    {"DraughtAndBatteryLow", 98901},
    {"WrongMount", 99753},
    // These still leave the fence. They must get no worse.
    {"DraughtAndHang", 3251, 0.10},
    {"HangAndBlackout", 6073, 0.25},
    {"DraughtAndOverheat", 24502, 0.10},
    {"WrongMountAndBlackout", 28797, 0.15},
    {"DraughtAndBlackout", 29569, 0.15},
    {"DraughtAndBlackoutAndCameraFreeze", 52845, 0.30},
    {"WrongMountAndBlackout", 58173, 0.75},
    {"WrongMountAndHang", 63690, 0.30},
    {"HangAndBlackoutAndSigkill", 66886, 0.10},
    {"WrongMountAndDraught", 72963, 0.15},
    {"WrongMountAndDraught", 87087, 0.15},
    {"WrongMountAndIgnoreLand", 92328, 0.15},
    {"Draught", 97465, 0.25},
    {"WrongMountAndDraughtAndOverheatAndIgnoreLand", 97715, 0.40},
};

class Escape : public ::testing::TestWithParam<EscapeCase> {};

TEST_P(Escape, ItLandsWithinItsBound) {
  static const tellonav::Setup setup = example_setup();
  const sim::Scenario scenario = scenario_with_random_faults(GetParam().seed, false);
  const sim::Flight flight = sim::fly_lockstep(setup, scenario, {.render = false});
  double clearance_m = 1e9;
  for (const sim::TruthSample& sample : flight.truth)
    clearance_m =
        std::min(clearance_m, setup.route.airspace().fence_clearance_m(sample.position, Airspace::Floor::ignored));
  EXPECT_GT(clearance_m, -GetParam().outside_m) << as_flags(scenario);
  EXPECT_TRUE(flight.score.on_ground) << as_flags(scenario);
}

INSTANTIATE_TEST_SUITE_P(RandomFaults, Escape, ::testing::ValuesIn(kEscapeCases), [](const auto& named) {
  return named.param.faults + ("_" + std::to_string(named.param.seed));
});

}  // namespace
}  // namespace tellonav::testing
