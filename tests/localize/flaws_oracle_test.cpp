// Rendered flaws, against the truth. `./dev bench flaws` has more rooms and seeds.
#include <gtest/gtest.h>

#include "localize/vision.h"
#include "support/flights.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

TEST(FlawedRoom, SingleImagesAreWeightedByTheErrorsThatTheyHave) {
  const auto setup = example_setup();
  for (const auto& [flaw, least_rms_px, most_median_m] : {std::tuple("shake", 0.4, 0.015), {"tape", 0.8, 0.035}}) {
    Vision vision(setup.map, setup.calibration);
    sim::PoseTally poses;
    double rms_px = 0.0;
    for (std::uint64_t seed = 1; seed <= 10; ++seed) {
      sim::Camera camera(setup, {.seed = seed, .flaws = sim::Flaws().add(flaw)});
      for (const double time_s : {1.0, 3.0, 7.0, 9.0, 10.0}) {
        vision.reset();
        const Fix fix = vision.locate({camera.render({time_s, {walk_at(time_s)}}).view()});
        poses.add(fix, walk_at(time_s));
        rms_px += fix.rms_px / 50;
      }
    }
    EXPECT_GT(rms_px, least_rms_px) << "the pictures lack the flaw " << flaw;
    EXPECT_LT(poses.error_m(0.5), most_median_m) << flaw;
    EXPECT_GE(poses.ok_share(), 0.98) << flaw;
    EXPECT_GE(poses.share_within_3_sigma(), 0.95) << flaw;
  }
}

TEST(FlawedRoom, WithEveryFlawItFliesCalmlyAndSaysWhatIsWrong) {
  const sim::Flight plain = sim::fly_lockstep(example_setup(), {});
  const sim::Flight flawed = sim::fly_lockstep(example_setup(), {.flaws = sim::Flaws().add("all")});
  EXPECT_EQ(explain(Reason::none, plain.last_status.warnings), "");
  EXPECT_TRUE(flawed.completed());
  EXPECT_LT(flawed.score.estimate_rms_m.value_or(1), 0.09);
  EXPECT_LT(flawed.score.stick_change_rms.value_or(99), 1.25 * plain.score.stick_change_rms.value_or(0));
  EXPECT_GE(flawed.poses.share_within_3_sigma(), 0.95);
  EXPECT_TRUE(flawed.last_status.warnings.has(Reason::lens_wrong) &&
              flawed.last_status.warnings.has(Reason::map_wrong));
}

}  // namespace
}  // namespace tellonav::testing
