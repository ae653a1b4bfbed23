#include <fmt/core.h>

#include <mutex>

#include "bench/bench.h"
#include "geometry/angles.h"
#include "support/files.h"
#include "support/store_room.h"

namespace tellonav::bench {
namespace {

constexpr double kCameraToWallM = 2.8 - 1.2 - 0.04;

/// Ten labels between the markers of the front wall, whose modules are 3 px wide from the route.
Setup room_of_small_labels(int seed) {
  Setup setup = testing::store_setup();
  SimulatedRoom& room = *setup.config.simulated_room;
  room.seed = seed;
  room.furniture.clear();
  room.labels.clear();
  sim::Random random(seed);
  const auto add = [&](const std::string& text, const char* format, double y, double z) {
    const Eigen::Vector3d position(2.799, y + 0.02 * random.uniform(-1.0, 1.0), z);
    room.labels.push_back({.text = text,
                           .format = format,
                           .room_T_label = make_pose(rotation_from_rpy({radians(90.0), 0.0, radians(-90.0)}), position),
                           .module_m = 3.0 * kCameraToWallM / setup.camera_calibration().fx});
  };
  for (int i = 0; i < 7; ++i) add(fmt::format("BIN-{:04}", random.below(10000)), "QRCode", -0.99 + 0.33 * i, 1.1);
  add(fmt::format("{:04}", random.below(10000)), "Code128", -0.27, 1.48);
  add("4006381333931", "EAN-13", 0.0, 1.75);
  add(fmt::format("LOT-{:04}", random.below(10000)), "QRCode", 0.75, 1.48);
  return setup;
}

}  // namespace

void labels(Report& report) {
  constexpr int kRounds = 20;
  Report::heading("A scan at 0.25 m/s past labels with modules of 3 px, and two photos: rendered, with shake and blur");
  std::mutex mutex;
  std::vector<double> errors_m;
  std::array<std::vector<Pose>, 2> photos;
  std::size_t hung = 0;
  std::size_t extra = 0;
  std::size_t frames = 0;
  for_each_seed(kRounds, [&](int seed) {
    const Setup setup = room_of_small_labels(seed);
    const testing::TempDir dir;
    sim::Scenario scenario = sim::Scenario::varied(seed);
    scenario.flaws.add("shake");
    const sim::Flight flight = testing::fly_round(setup, dir / "", scenario);
    if (!flight.ended_as_planned())
      Report::note("  not completed", fmt::format("round {}: {}", seed, name_of(flight.outcome())));
    const RoundResults results = flight.score.airborne_s > 0.0 ? testing::results_in(dir / "") : RoundResults();
    const std::scoped_lock lock(mutex);
    extra += results.labels.size();
    frames += results.round.frames.size();
    for (const SimulatedRoom::Label& truth : setup.config.simulated_room->labels) {
      ++hung;
      const auto found = std::find_if(results.labels.begin(), results.labels.end(),
                                      [&](const LabelChange& c) { return c.now->text == truth.text; });
      if (found == results.labels.end()) Report::note("  not read", fmt::format("{} in round {}", truth.text, seed));
      if (found == results.labels.end()) continue;
      errors_m.push_back((found->now->position - truth.room_T_label.translation()).norm());
      if (errors_m.back() > 0.05)
        Report::note("  out of place",
                     fmt::format("{} in round {}: {:.0f} cm, sigma {:.0f}, {} frames", truth.text, seed,
                                 100 * errors_m.back(), 100 * found->now->sigma_m, found->now->observations));
    }
    for (std::size_t i = 0; i < results.photos.size(); ++i)
      photos.at(i).push_back(results.photos[i].photo.view.world_T_camera);
  });
  std::sort(errors_m.begin(), errors_m.end());
  report.check("labels read", fmt::format("{} of {}, from {} frames a round", errors_m.size(), hung, frames / kRounds),
               "99 %", 100 * errors_m.size() >= 99 * hung);
  report.check("results that are no label", std::to_string(extra - errors_m.size()), "none", extra == errors_m.size());
  report.check(
      "their places",
      fmt::format("median {:.1f} cm, worst {:.1f}", 100 * errors_m.at(errors_m.size() / 2), 100 * errors_m.back()),
      "5 cm", errors_m.back() <= 0.05);
  double worst_m = 0.0;
  double worst_rad = 0.0;
  for (const std::vector<Pose>& stop : photos) {
    for (std::size_t pair = 0; pair < stop.size() * stop.size(); ++pair) {
      const Pose step = stop[pair / stop.size()].inverse() * stop[pair % stop.size()];
      worst_m = std::max(worst_m, step.translation().norm());
      worst_rad = std::max(worst_rad, Eigen::AngleAxisd(step.linear()).angle());
    }
  }
  report.check("any two photos of a stop, by their poses",
               fmt::format("{} photos; at most {:.1f} cm and {:.1f} degrees", photos[0].size() + photos[1].size(),
                           100 * worst_m, degrees(worst_rad)),
               "5 cm, 2 degrees", worst_m <= 0.05 && worst_rad <= radians(2.0));
}

}  // namespace tellonav::bench
