// The result that each kind of task gets, in simulated flights.
#include "config/route_file.h"
#include "flight_log/replay.h"
#include "geometry/angles.h"
#include "support/live_flight.h"

namespace tellonav::testing {
namespace {

using Eigen::Vector3d;

class Tasks : public LiveFlight {
 protected:
  Task route(const std::string& yaml, bool lands = true) const {
    return {.kind = Task::Kind::route,
            .route = std::make_shared<Route>(parse_route({"r", yaml}, setup.world, setup.route.fence)),
            .lands = lands};
  }
};

TEST_F(Tasks, QueuedOnesRunInOrderAndARouteStartsFromAHover) {
  setup.world.places["door"] = {{1, 0.5, 1.2}, radians(20)};
  std::vector<TaskId> ids;
  const sim::Flight flight = fly([&](int tick) {
    if (tick != 0) return;
    ids = {submit(go_to({0, 0, 1})),
           submit(queued(route("waypoints: [{position: [0, 1, 1]}, {position: [0.5, 1, 1]}]", false))),
           submit(queued({.value = {0.5, 0, 0}, .in_body_frame = true})), submit(queued({.place = "door"})),
           submit(queued({.kind = Task::Kind::land}))};
  });
  const std::array<Vector3d, 4> ends{{{0, 0, 1}, {0.5, 1, 1}, {1, 1, 1}, {1, 0.5, 1.2}}};
  for (std::size_t i = 0; i < ends.size(); ++i) {
    ASSERT_EQ(result_of(ids[i]), "done") << i;
    EXPECT_LT((truth(flight, results[ids[i]].tick) - ends[i]).norm(), 0.1) << i;
  }
  EXPECT_NEAR(degrees(results[ids[3]].estimate->position[kYaw]), 20.0, 5.0);
  EXPECT_EQ(result_of(ids[4]), "done land_requested");
  EXPECT_EQ(replay(sink.logs().at(0)).different_ticks, 0);
}

TEST_F(Tasks, ARouteFromAHoverLandsAtItsEndAndIsNotReplacedByAccident) {
  std::vector<TaskId> ids;
  const sim::Flight flight = fly([&](int tick) {
    if (tick == 0) ids.push_back(submit({.kind = Task::Kind::route}));
    if (tick == 40) ids.insert(ids.end(), {submit({.kind = Task::Kind::route}), submit(go_to({0, 0, 1}))});
  });
  EXPECT_TRUE(flight.completed());
  EXPECT_EQ(result_of(ids[0]), "done route_complete");
  EXPECT_EQ(result_of(ids[1]), "refused not_on_ground");
  EXPECT_EQ(result_of(ids[2]), "refused not_live");
}

TEST_F(Tasks, ANewOneReplacesTheRunningOneAndCancelsTheQueue) {
  std::vector<TaskId> ids;
  fly([&](int tick) {
    if (tick == 0) ids = {submit(go_to({1, 0, 1})), submit(queued(go_to({1, 1, 1})))};
    if (tick == 20) ids.insert(ids.end(), {submit(go_to({9, 0, 1})), submit({.place = "attic"})});
    if (tick == 40) ids.push_back(submit(velocity({0, 0.2, 0})));
    if (tick == 45) ids.push_back(submit(velocity({0, 0.1, 0})));
  });
  EXPECT_EQ(result_of(ids[0]), "replaced replaced");
  EXPECT_EQ(results[ids[0]].tick, 41);  // Not by the two that were refused.
  EXPECT_EQ(result_of(ids[1]), "cancelled replaced");
  EXPECT_EQ(result_of(ids[2]), "refused target_outside_fence");
  EXPECT_EQ(result_of(ids[3]), "refused unknown_place");
  EXPECT_EQ(result_of(ids[4]), "done");
  EXPECT_EQ(ids[5], ids[4]);
}

TEST_F(Tasks, CancellingStopsTheDroneWithinHalfAMetre) {
  TaskId id = 0;
  const sim::Flight flight = fly([&](int tick) {
    if (tick == 0) id = submit(go_to({1.7, 0, 1}));
    if (tick == 80) mission->cancel(now_s, 0, id);
  });
  EXPECT_EQ(result_of(id), "cancelled cancelled");
  ASSERT_GT(truth(flight, 80).x() - truth(flight, 60).x(), 0.3);
  EXPECT_LT(truth(flight, 180).x() - truth(flight, 80).x(), 0.5);
}

TEST_F(Tasks, ASilentPilotIsToldThatItsTaskFailedAndOthersMayThenFly) {
  std::vector<TaskId> ids;
  pilot_is_silent = true;
  const sim::Flight flight = fly([&](int tick) {
    if (tick == 0) ids.push_back(submit(from_pilot(go_to({1.7, 0, 1}))));
    if (tick == 20 || tick == 80) ids.push_back(submit(go_to({0, 0, 1})));
  });
  EXPECT_EQ(result_of(ids[0]), "failed pilot_lost");
  EXPECT_EQ(result_of(ids[1]), "refused other_pilot");
  EXPECT_EQ(result_of(ids[2]), "done");
  EXPECT_EQ(flight.outcome(), Reason::idle);
}

TEST_F(Tasks, OnlyTheLastToMoveTheDroneLandsItAsItsOwnFlight) {
  std::vector<TaskId> ids;
  fly([&](int tick) {
    if (tick == 0) submit(from_pilot(go_to({0, 0, 1}), 7));
    if (tick == 10) mission->on_gone(now_s, 7);
    if (tick == 20) submit(from_pilot(go_to({0, 0, 1}), 8));
    for (const Owner owner : {7, 8}) {
      if (tick == 30) ids.push_back(submit({.kind = Task::Kind::land, .owner = owner, .only_own_flight = true}));
    }
  });
  EXPECT_EQ(result_of(ids[0]), "refused other_pilot");
  EXPECT_EQ(result_of(ids[1]), "done land_requested");
}

TEST_F(Tasks, AFailsafeIsTheReasonOfTheRunningTaskAndOfThePilotsNextOne) {
  std::vector<TaskId> ids;
  fly(
      [&](int tick) {
        if (tick == 0) {
          ids = {submit(from_pilot({.value = {1.7, 0, 1}, .speed_m_s = 0.1})),
                 submit(queued(from_pilot({.kind = Task::Kind::take_off})))};
        }
        if (mission->status().state == State::landed && ids.size() == 2)
          ids.insert(ids.end(), {submit(from_pilot(go_to({0, 0, 1}))), submit(from_pilot(go_to({0, 0, 1}), 8))});
      },
      {.faults = {sim::parse_fault("battery-low@12")}});
  EXPECT_EQ(result_of(ids.at(0)), "failed battery_low");
  EXPECT_EQ(result_of(ids.at(1)), "cancelled battery_low");
  EXPECT_EQ(result_of(ids.at(2)), "refused battery_low");
  EXPECT_EQ(result_of(ids.at(3)), "refused not_live");
}

TEST_F(Tasks, ARoutesOwnFenceLastsOnlyAsLongAsThatRoute) {
  std::vector<TaskId> ids;
  fly([&](int tick) {
    if (tick == 0)
      submit(route("fence: {min: [-9, -1, 0], max: [9, 1, 2]}\nwaypoints: [{position: [-0.5, 0, 1]}]", false));
    if (tick == 150) ids = {submit(go_to({4, 0, 1})), submit(go_to({0, 1.3, 1}))};
    if (tick == 300) ids.push_back(submit(route("fence: {min: [-1, -1, 0], max: [1, 1, 2]}\nwaypoints: [{position: [0, 0, 1]}]")));
  });
  EXPECT_EQ(result_of(ids.at(0)), "refused target_outside_fence");
  EXPECT_EQ(result_of(ids.at(1)), "done");
  EXPECT_EQ(result_of(ids.at(2)), "refused starts_outside_fence");
}

TEST_F(Tasks, ABodyTurnGoesTheWayThatWasAskedAndEndsBeforeItsResult) {
  for (const double turn_deg : {40.0, 270.0, -360.0}) {
    TaskId id = 0;
    const sim::Flight flight = fly([&](int tick) {
      if (tick == 0) id = submit({.in_body_frame = true, .yaw_rad = radians(turn_deg)});
    });
    ASSERT_EQ(result_of(id), "done");
    const double turned_rad = truth_at(flight, hovered_at_s + results[id].tick * kTickS).yaw_rad -
                              truth_at(flight, hovered_at_s).yaw_rad;
    EXPECT_NEAR(degrees(turned_rad), turn_deg, 4.0);
  }
}

TEST_F(Tasks, AShortStepIsNotDoneBeforeTheDroneHasMoved) {
  TaskId id = 0;
  const sim::Flight flight = fly([&](int tick) {
    if (tick == 60) id = submit({.value = {0.09, 0, 0}, .in_body_frame = true});
  });
  EXPECT_GT((truth(flight, results.at(id).tick) - truth(flight, 60)).norm(), 0.05);
}

TEST_F(Tasks, ATargetThatIsRepeatedStillTimesOutWhenTheDroneIsStuck) {
  const sim::Flight flight = fly(
      [&](int tick) {
        if (tick % 10 == 0) submit(from_pilot(go_to({1.7, 0, 1})));
      },
      {.faults = {sim::parse_fault("stuck@9")}});
  EXPECT_TRUE(flight.outcome() == Reason::no_progress || flight.outcome() == Reason::off_course);
  EXPECT_LT(landing_at_s(flight), 19.0);
}

}  // namespace
}  // namespace tellonav::testing
