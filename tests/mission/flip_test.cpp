#include "flight_log/replay.h"
#include "support/live_flight.h"

namespace tellonav::testing {
namespace {

Task flip(FlipDirection direction) { return {.kind = Task::Kind::flip, .tolerance_m = 0.04, .flip = direction}; }

TEST_F(LiveFlight, AFlipIsPassedOnAndTheDroneReturnsToWhereItWas) {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    const sim::Flight flight = fly(
        [&](int tick) {
          if (tick > 0) return;
          submit(go_to({0, 0, 1.2}));
          submit(queued(flip(static_cast<FlipDirection>(seed - 1))));
        },
        {.seed = seed, .airframe = sim::AirframeModel::varied(seed)});
    ASSERT_EQ(result_of(3), "done") << seed;
    const double angle = 0.5 * std::numbers::pi * static_cast<double>(seed - 1);
    const Eigen::Vector3d thrown = truth(flight, results[2].tick + 50) - truth(flight, results[2].tick);
    EXPECT_GT(thrown.dot(Eigen::Vector3d(std::cos(angle), std::sin(angle), 0)), 0.35) << seed;
    EXPECT_LT((truth(flight, results[3].tick) - Eigen::Vector3d(0, 0, 1.2)).norm(), 0.06) << seed;
    EXPECT_EQ(name_of(flight.outcome()), "idle") << seed;
    EXPECT_EQ(replay(sink.logs().back()).different_ticks, 0);
  }
}

TEST_F(LiveFlight, AFlipTowardsTheFenceIsRefused) {
  fly([&](int tick) {
    if (tick == 0) submit(flip(FlipDirection::back));
    if (tick == 1) submit(flip(FlipDirection::forward));
    if (tick == 10) submit(go_to({0, 0, 1}));
  });
  EXPECT_EQ(result_of(2), "refused no_room_to_flip");
  EXPECT_EQ(result_of(3), "done");
  EXPECT_EQ(result_of(4), "refused flipping");
}

TEST_F(LiveFlight, AFlipThatNeverArrivesFailsAndOneThatCrashesCutsTheMotors) {
  const auto flip_at_ten_seconds = [&](int /*tick*/) {
    if (std::abs(now_s - 10.0) < 0.01) submit(flip(FlipDirection::forward));
  };
  fly(flip_at_ten_seconds, {.faults = {{sim::FaultKind::blackout, 9.95, 0.2}}});
  EXPECT_EQ(result_of(2), "failed flip_refused");
  fly(flip_at_ten_seconds, {.faults = {{sim::FaultKind::crash, 11.0, sim::kForever}}});
  EXPECT_EQ(result_of(2), "failed crashed");
}

}  // namespace
}  // namespace tellonav::testing
