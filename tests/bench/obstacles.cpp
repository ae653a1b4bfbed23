#include <fmt/core.h>

#include <mutex>

#include "bench/bench.h"
#include "support/blank_wall.h"
#include "support/furnished_rooms.h"
#include "support/taught_rooms.h"

namespace tellonav::bench {
namespace {

struct TourTally {
  void add(const testing::Tour& tour, int goals) {
    const sim::Flight& flight = tour.flight;
    ++flights;
    collisions += static_cast<int>(flight.score.collided);
    least_clearance_m = std::min(least_clearance_m, tour.least_clearance_m);
    if (tour.goals_reached < goals || flight.outcome() != Reason::returned_home) return;
    landings_m.push_back((flight.truth.back().position - flight.truth.front().position).head<2>().norm());
  }

  int flights = 0;
  int collisions = 0;
  double least_clearance_m = 1e9;
  std::vector<double> landings_m;  // Of the flights that reached every goal and came home.
};

}  // namespace

void obstacles(Report& report) {
  constexpr int kRooms = 50;
  constexpr int kFlightsInARoom = 20;
  constexpr int kGoals = 3;
  Report::heading("Furnished rooms, taught from one rendered walk: odd ones bare, even ones by markers");
  std::mutex mutex;
  std::array<std::vector<testing::FreeSpaceScore>, 2> scores;
  TourTally tours;
  for_each_seed(kRooms, [&](int seed) {
    const Setup truth = testing::furnished_room(seed, seed % 2 == 1);
    const sim::Scenario scenario{.seed = static_cast<std::uint64_t>(seed), .wide_tour = true};
    const sim::TaughtWalk walk = sim::walk_for_teaching(truth, scenario);
    try {
      const Setup taught = testing::learn_from(walk, truth, scenario).setup;
      const auto score = testing::score_free_space(*taught.world.obstacles, walk.truth_T_map, truth);
      std::vector<testing::Tour> flown(kFlightsInARoom);
      for (int i = 0; i < kFlightsInARoom; ++i)
        flown[i] = testing::fly_to_random_goals(taught, truth, walk.truth_T_map, 100 * seed + i, kGoals);
      const std::scoped_lock lock(mutex);
      scores[seed % 2].push_back(score);
      std::string endings;
      for (const testing::Tour& tour : flown) {
        tours.add(tour, kGoals);
        if (tour.flight.outcome() != Reason::returned_home)
          endings += fmt::format("; {}", name_of(tour.flight.outcome()));
      }
      Report::note(fmt::format("room {}", seed),
                   fmt::format("{:.0f} %, {:.0f} cm{}", 100 * score.share, 100 * score.least_clearance_m, endings));
    } catch (const std::runtime_error& error) {
      Report::note(fmt::format("room {}", seed), std::string("not taught: ") + error.what());
    }
  });
  for (const int is_bare : {1, 0}) {
    double share = 0.0;
    double least_m = 1e9;
    for (const testing::FreeSpaceScore& score : scores[is_bare]) {
      share += 2.0 * score.share / kRooms;
      least_m = std::min(least_m, score.least_clearance_m);
    }
    report.check(is_bare == 1 ? "flyable share, nearest surface: bare" : "  by markers",
                 fmt::format("{:.0f} %, {:.1f} cm", 100 * share, 100 * least_m), "60 %, 15 cm",
                 share >= 0.6 && least_m >= 0.15);
  }
  report.check(fmt::format("{} flights to three goals and home", tours.flights),
               fmt::format("{} collided; nearest surface {:.0f} cm", tours.collisions, 100 * tours.least_clearance_m),
               "none", tours.collisions == 0);
  std::vector<double>& landings_m = tours.landings_m;
  std::sort(landings_m.begin(), landings_m.end());
  const auto within = std::count_if(landings_m.begin(), landings_m.end(), [](double m) { return m <= 0.05; });
  const double median_m = landings_m.at(landings_m.size() / 2);
  report.check(
      fmt::format("  {} did all that, and landed", landings_m.size()),
      fmt::format("median {:.1f} cm, worst {:.1f}; {} within 5", 100 * median_m, 100 * landings_m.back(), within),
      "5 cm", landings_m.back() <= 0.05);
}

void blank(Report& report) {
  constexpr int kFlights = 20;
  Report::heading("A turn to a blank wall, a metre sideways facing it, and a turn back: rendered, varied drones");
  const Setup setup = testing::blank_wall_route();
  for (const sim::Plant plant : {sim::Plant::first_order, sim::Plant::attitude}) {
    std::vector<testing::BlankFlight> flights(kFlights);
    for_each_seed(kFlights, [&](int seed) {
      sim::Scenario scenario = sim::Scenario::varied(seed);
      scenario.airframe.plant = plant;
      flights[seed - 1] = testing::fly_past_a_blank_wall(setup, scenario);
    });
    int finished = 0;
    double squares = 0.0;
    double path_squares = 0.0;
    double worst_m = 0.0;
    double blank_s = 0.0;
    for (const testing::BlankFlight& flown : flights) {
      finished += static_cast<int>(flown.flight.outcome() == Reason::route_complete);
      squares += flown.rms_m * flown.rms_m / kFlights;
      const double path_m = flown.flight.score.path_rms_m.value_or(1.0);
      path_squares += path_m * path_m / kFlights;
      worst_m = std::max(worst_m, path_m);
      blank_s += flown.blank_s / kFlights;
    }
    report.check(fmt::format("{} plant, {:.0f} s with no pose",
                             plant == sim::Plant::attitude ? "attitude" : "first-order", blank_s),
                 fmt::format("{} of {} finish; {:.1f} cm RMS, worst {:.1f}", finished, kFlights,
                             100 * std::sqrt(path_squares), 100 * worst_m),
                 "all, 10 cm", finished == kFlights && path_squares <= 0.01);
    Report::note("  off the reference while it has no pose", fmt::format("{:.1f} cm RMS", 100 * std::sqrt(squares)));
  }
}

}  // namespace tellonav::bench
