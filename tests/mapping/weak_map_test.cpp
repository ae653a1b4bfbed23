#include <gtest/gtest.h>

#include "support/sigma_trials.h"

namespace tellonav::testing {
namespace {

TEST(WeakMap, AFocalLengthThatIsOutIsNamedAndTheSigmaCoversIt) {
  const SigmaTrial trial = try_weak_map({.located_focal = 1.05}, 1, 100);
  EXPECT_GE(trial.errors.located(), 95);
  EXPECT_GE(trial.share_within_3_sigma(), 0.95);
  EXPECT_GT(trial.lens_warnings, 50);
}

TEST(WeakMap, AShortScanWidensTheSigmaAndAFarWallDoesNot) {
  const SigmaTrial narrow = try_weak_map({.span_m = 0.2, .pose_error = 0.05}, 1, 100);
  const SigmaTrial far = try_weak_map({.room_scale = 4.0}, 1, 100);
  for (const SigmaTrial& trial : {narrow, far}) {
    EXPECT_GE(trial.errors.located(), 95);
    EXPECT_GE(trial.share_within_3_sigma(), 0.95);
    EXPECT_EQ(trial.lens_warnings, 0);
  }
  EXPECT_GT(narrow.sigmas.quantile(0.5), 2.0 * far.sigmas.quantile(0.5));
}

}  // namespace
}  // namespace tellonav::testing
