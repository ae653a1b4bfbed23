// Random requests from several clients, in flights with random faults.
#include "config/route_file.h"
#include "flight_log/replay.h"
#include "support/files.h"
#include "support/live_flight.h"

namespace tellonav::testing {
namespace {

/// Three clients that send whatever they like for 40 s, and then go away. It keeps each task and each result.
class RandomClients {
 public:
  RandomClients(const Setup& setup, std::uint64_t seed) : setup_(&setup), random_(seed, 200) {}

  void act(double now_s, Mission& mission) {
    mission.on_result([this, &mission](const TaskStatus& task) { hear(task, mission.status()); });
    open_tasks = mission.tasks().size();
    if (const auto& goal = mission.status().goal) note_goal(goal->head<3>());
    if (now_s > kBusyS) return mission.on_gone(now_s, mission.pilot());
    if (now_s >= silent_until_s_) mission.heard_from(now_s, mission.pilot());
    if (!random_.chance(0.06)) return;
    const Owner owner = mission.pilot() != 0 && random_.chance(0.8) ? mission.pilot() : 1 + random_.below(3);
    const int choice = random_.below(100);
    if (choice < 80) {
      Task task = random_task(choice);
      task.owner = owner;
      task.owner_stays = owner != 3;
      task.queued = random_.chance(0.3);
      const TaskStatus status = mission.submit(now_s, task);
      tasks[status.id] = task;
      if (task.route && !status.has_result()) {
        for (const Waypoint& waypoint : task.route->waypoints) note_goal(waypoint.position);
      }
    } else if (choice < 86) {
      mission.cancel(now_s, owner, random_.chance(0.5) || tasks.empty() ? 0 : tasks.rbegin()->first);
    } else if (choice < 96) {
      mission.request(now_s, choice < 89 ? Request::hold : Request::resume);
    } else if (choice < 98) {
      mission.on_gone(now_s, owner);
    } else {
      silent_until_s_ = now_s + 4.0;
    }
  }

  std::map<TaskId, Task> tasks;
  std::map<TaskId, std::vector<TaskState>> results;
  std::size_t open_tasks = 0;
  double goal_clearance_m = 1e9;  // The smallest of any target or waypoint that was accepted.

 private:
  static constexpr double kBusyS = 40.0;

  /// About a third are outside the fence.
  Eigen::Vector3d random_point() {
    return {random_.uniform(-2.3, 2.3), random_.uniform(-2.0, 2.0), random_.uniform(0.5, 2.4)};
  }

  Task random_task(int choice) {
    if (choice < 30) return {.value = random_point(), .yaw_rad = random_.uniform(-3, 3)};
    if (choice < 40) return {.value = 0.3 * (random_point() - random_point()), .in_body_frame = true};
    if (choice < 58) return velocity(0.2 * (random_point() - random_point()));
    if (choice < 70) return {.kind = Task::Kind::take_off};
    if (choice < 72) return {.kind = Task::Kind::land, .only_own_flight = random_.chance(0.5)};
    Route route = setup_->route;
    route.waypoints = {{random_point()}, {random_point()}};
    return {.kind = Task::Kind::route, .route = std::make_shared<Route>(route), .lands = random_.chance(0.3)};
  }

  void hear(const TaskStatus& task, const FlightStatus& flight) {
    results[task.id].push_back(task.state);
    EXPECT_TRUE(task.has_result());
    EXPECT_TRUE(task.state == TaskState::done || task.reason != Reason::none) << task.id;
    const auto asked = tasks.find(task.id);
    if (task.state != TaskState::done || asked == tasks.end()) return;
    if (task.kind == Task::Kind::land) {
      EXPECT_TRUE(is_on_ground(flight.state));
    } else if (task.kind == Task::Kind::go_to && !asked->second.in_body_frame) {
      EXPECT_LE((flight.estimate->position.head<3>() - asked->second.value).norm(), setup_->route.tolerance_m);
    }
  }

  void note_goal(const Eigen::Vector3d& goal) {
    EXPECT_TRUE(setup_->route.airspace().in_fence(goal));
    goal_clearance_m = std::min(goal_clearance_m, setup_->route.airspace().fence_clearance_m(goal));
  }

  const Setup* setup_;
  sim::Random random_;
  double silent_until_s_ = 0.0;
};

void fly_with_random_clients(std::uint64_t seed, const sim::Scenario& scenario, std::map<TaskState, int>& tally,
                             bool must_stay_inside) {
  SCOPED_TRACE("seed " + std::to_string(seed));
  Setup setup = example_setup();
  setup.config.flight.limits.idle_s = 3.0;
  RandomClients clients(setup, seed);
  MemoryLogSink sink;
  const sim::Flight flight = sim::fly_lockstep(
      setup, scenario,
      {.render = false, .log = &sink, .pilot = [&](double now_s, Mission& mission) { clients.act(now_s, mission); }});
  EXPECT_TRUE(flight.score.on_ground);
  // A target may be centimetres from the fence. It is warned of, and reached only to within the tolerance.
  const double allowed_m = clients.goal_clearance_m < kFenceMarginM ? setup.route.tolerance_m : 0.0;
  for (const sim::TruthSample& sample : flight.truth) {
    if (!must_stay_inside) break;
    ASSERT_GT(setup.route.airspace().fence_clearance_m(sample.position, Airspace::Floor::ignored), -allowed_m);
  }
  // Only a landing that the daemon cannot see may still lack its result when the simulation ends.
  EXPECT_TRUE(clients.open_tasks == 0 || flight.last_status.state == State::landing);
  std::size_t without_result = 0;
  for (const auto& [id, task] : clients.tasks) without_result += clients.results.contains(id) ? 0 : 1;
  EXPECT_LE(without_result, clients.open_tasks);
  for (const auto& [id, states] : clients.results) {
    EXPECT_EQ(states.size(), 1U) << id;
    ++tally[states[0]];
  }
  for (const std::string& log : sink.logs()) EXPECT_EQ(replay(log).different_ticks, 0);
}

TEST(TaskProperties, EachTaskGetsOneResultAndTheDroneStaysInsideAndComesDown) {
  std::map<TaskState, int> tally;
  for (std::uint64_t seed = 1; seed <= (is_slow_machine() ? 5U : 40U); ++seed)
    fly_with_random_clients(seed, {.seed = seed}, tally, true);
  if (is_slow_machine()) return;
  using enum TaskState;
  for (const TaskState state : {done, refused, replaced, cancelled, failed})
    EXPECT_GT(tally[state], 3) << name_of(state);
}

// A fault can push a drone out from a target that is centimetres from the fence, so only its goals must be inside.
TEST(TaskProperties, TheyHoldThroughRandomFaultsAndLateOrLostReplies) {
  std::map<TaskState, int> tally;
  for (std::uint64_t seed = 1; seed <= (is_slow_machine() ? 5U : 60U); ++seed) {
    sim::Scenario scenario = scenario_with_random_faults(seed, false);
    // A new daemon has a new mission, and its clients have to connect again.
    std::erase_if(scenario.faults, [](const sim::Fault& f) {
      return f.kind == sim::FaultKind::sigkill || f.kind == sim::FaultKind::hang;
    });
    if (seed % 2 == 0) scenario.faults.push_back(sim::parse_fault("packet-loss@0"));
    fly_with_random_clients(seed, scenario, tally, false);
  }
  EXPECT_GT(tally[TaskState::failed], 0);
}

}  // namespace
}  // namespace tellonav::testing
