#include <gmock/gmock.h>

#include "support/store_room.h"

namespace tellonav::testing {
namespace {

/// A camera whose captures at the first photo stop fail so many times.
class FailingCamera final : public ActionSink {
 public:
  FailingCamera(int failures, std::optional<Reason> failure) : failures_(failures), failure_(failure) {}

  void post(RoundEvent event) override {
    if (const auto* capture = std::get_if<round_events::Capture>(&event))
      fails_ = capture->stop == 1 && failures_-- > 0;
    if (const auto* stop = std::get_if<round_events::StopEnded>(&event)) {
      constexpr std::array kResults{"done", "skipped", "home", "interrupted"};
      stops += std::string(kResults.at(static_cast<std::size_t>(stop->result))) + " " + std::to_string(stop->attempts) +
               "; ";
    }
  }
  std::optional<Reason> outcome(int /*capture*/) const override { return fails_ ? failure_ : Reason::none; }

  std::string stops;

 private:
  int failures_;
  std::optional<Reason> failure_;
  bool fails_ = false;
};

std::string stops_of(const std::string& rule, int failures, std::optional<Reason> failure = Reason::no_pose) {
  const Setup setup = store_setup(
      "on_failure: " + rule +
      "\nwaypoints: [{position: [0, 0, 1]}, {position: [0.6, 0, 1], photo: a}, {position: [0.6, 0.5, 1], scan: true}]");
  FailingCamera camera(failures, failure);
  const sim::Flight flight = sim::fly_lockstep(setup, {}, {.render = false, .actions = &camera});
  EXPECT_TRUE(flight.score.on_ground);
  EXPECT_EQ(flight.truth.back().position.head<2>().norm() < 0.3, flight.outcome() == Reason::action_failed);
  return camera.stops + std::string(name_of(flight.outcome()));
}

TEST(StopActions, AFailedActionIsRetriedOrSkippedOrEndsTheRoundAtHome) {
  EXPECT_EQ(stops_of("retry", 0), "done 1; done 1; route_complete");
  EXPECT_EQ(stops_of("retry", 2), "done 3; done 1; route_complete");
  EXPECT_EQ(stops_of("retry", 9), "skipped 3; done 1; route_complete");
  EXPECT_EQ(stops_of("skip", 1), "skipped 1; done 1; route_complete");
  EXPECT_EQ(stops_of("home", 1), "home 1; action_failed");
}

TEST(StopActions, AFullDiskSkipsWhateverTheRuleAndAHungOneCannotHoldTheDrone) {
  EXPECT_EQ(stops_of("home", 9, Reason::disk_full), "skipped 1; done 1; route_complete");
  EXPECT_EQ(stops_of("skip", 9, std::nullopt), "skipped 1; done 1; route_complete");
}

}  // namespace
}  // namespace tellonav::testing
