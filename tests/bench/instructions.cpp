// Instruction budgets on the emulated ARM1176. `make -f Makefile.rpi0 emulated-bench` runs it under the counting
// plugin.
#include <fmt/core.h>
#include <malloc.h>
#include <sys/resource.h>

#include "bench/counter.h"
#include "camera/y4m.h"
#include "config/log_file.h"
#include "config/map_file.h"
#include "geometry/angles.h"
#include "mapping/teach/taught_room.h"
#include "mission/path_waypoints.h"
#include "rounds/code_reader.h"
#include "rounds/frame_choice.h"
#include "sim/capture.h"
#include "sim/workload.h"
#include "support/feature_trials.h"
#include "support/files.h"
#include "support/flights.h"
#include "support/furnished_rooms.h"
#include "support/pnp_problems.h"
#include "support/store_room.h"

namespace {

using namespace tellonav;
using bench::instructions;

double solve_cost(testing::Scene scene, npnp::Method method) {
  constexpr int kProblems = 100;
  std::mt19937 random(1);
  double total = 0.0;
  for (int i = 0; i < kProblems; ++i) {
    const testing::PnpProblem problem = testing::make_pnp_problem(scene, 24, 1.0, random);
    const double before = instructions();
    const npnp::Solution solution = npnp::solve(problem.correspondences, {.method = method});
    total += instructions() - before;
    if (solution.status != npnp::Status::certified) throw std::runtime_error("a solve was not certified");
  }
  return total / kProblems;
}

/// The example map and nine times as many again, on the ceiling and the wall behind.
LandmarkMap tenfold(const LandmarkMap& map) {
  std::vector<Marker> markers = map.markers();
  for (int id = 12; id < 120; ++id) {
    const int row = id / 12;
    const double y = -1.65 + 0.3 * (id % 12);
    markers.emplace_back(id, 0.2,
                         row < 5 ? make_pose(rotation_from_rpy({radians(90), 0, radians(90)}), {-2.3, y, 0.4 * row})
                                 : make_pose(rotation_from_rpy({radians(180), 0, 0}), {0.4 * row - 3.5, y, 2.5}));
  }
  return {*find_dictionary("DICT_4X4_250"), markers};
}

/// `folder` is that of `sim --teach`. The memory is the whole emulator's, so it must come before anything else.
bool teaches_within_budget(const std::string& folder, double most_giga, double most_megabytes) {
  const double before = instructions();
  Recording walk = read_log(folder + "/walk.ulg", read_recording);
  const double walked_s = walk.views.back().time_s - walk.views.front().time_s;
  teach(std::move(walk), parse_config(read_text_file(folder + "/untaught.yaml"), FileNeed::optional));
  const double giga = (instructions() - before) / 1e9;
  rusage usage{};
  ::getrusage(RUSAGE_SELF, &usage);
  const double megabytes = static_cast<double>(usage.ru_maxrss) / 1000.0;
  const bool met = giga <= most_giga && megabytes <= most_megabytes;
  fmt::print(
      "\nteach on ARMv6, emulated, after a walk of {:.0f} s: {:.1f} G instructions and {:.0f} MB, {} {:g} G and {:g} "
      "MB\n",
      walked_s, giga, megabytes, met ? "within" : "OVER", most_giga, most_megabytes);
  std::fflush(stdout);
  return met;
}

struct PlanningCosts {
  std::vector<double> plans;
  double worst_slice = 0.0;
  double preparation = 0.0;
  double bytes = 0.0;
};

PlanningCosts measure_planning(const Setup& room) {
  const auto allocated = [] { return static_cast<double>(::mallinfo2().uordblks + ::mallinfo2().hblkhd); };
  PlanningCosts costs{.preparation = -instructions(), .bytes = -allocated()};
  const Obstacles obstacles({}, room.world.obstacles->octomap());
  const std::shared_ptr<const ViewGrid> views = room.view_grid();
  const Airspace airspace(path_fence_of(room.route.fence, 0.0), &obstacles);
  PathPlanner planner({airspace, Limits().clearance_m, views.get()});
  costs.preparation += instructions();
  sim::Random random(1, 0);
  for (int i = 0; i < 40; ++i) {
    const Eigen::Vector3d from = testing::random_flyable_place(airspace, random);
    const Eigen::Vector3d to = testing::random_flyable_place(airspace, random);
    const double began = instructions();
    planner.start(from, to, airspace.fence());
    for (bool is_done = false; !is_done;) {
      const double before = instructions();
      const PathPlanner::Progress progress = planner.advance();
      is_done = progress != PathPlanner::Progress::searching;
      if (progress == PathPlanner::Progress::found) {
        std::vector<Waypoint> waypoints = waypoints_along(planner.path(), {.position = to}, planner.cost());
        choose_headings(*views, 0.0, waypoints);
      }
      costs.worst_slice = std::max(costs.worst_slice, instructions() - before);
    }
    costs.plans.push_back(instructions() - began);
  }
  costs.bytes += allocated();
  std::sort(costs.plans.begin(), costs.plans.end());
  return costs;
}

/// What a scan adds to a frame on the camera's thread, and to a second on the recorder's; and what decoding a frame
/// takes.
std::array<double, 3> measure_scanning() {
  const Setup setup = testing::store_setup();
  const testing::TempDir dir;
  sim::write_picture(dir / "frame.y4m", setup, {}, mounted_camera({1.24, 0.0, 1.13}, Eigen::Vector3d::Zero()));
  GreyImage image;
  open_y4m_file(dir / "frame.y4m").next(image);
  const auto cost_of = [](const std::function<void()>& work) {
    work();
    const double before = instructions();
    work();
    return instructions() - before;
  };
  Snapshot snapshot;
  const double copy = cost_of([&] { snapshot.copy({image.view()}, {}, Snapshot::Detail::grey); });
  const double choice = cost_of([&] { sharpness_of(image.view()); });
  const double jpeg = cost_of([&] { codec().to_jpeg(snapshot.to_raster(false), 92); });
  return {copy, 30.0 * choice + 2.0 * jpeg, cost_of([&] { find_codes_here(image.view()); })};
}

bool within_budgets(const LandmarkMap& scanned) {
  bool met = true;
  const auto check = [&](const char* name, double count, double budget) {
    fmt::print("  {:<44}{:9.0f} k   {} {:.0f} k\n", name, count / 1e3, count <= budget ? "within" : "OVER",
               budget / 1e3);
    met = met && count <= budget;
  };
  Setup setup = testing::example_setup();
  const sim::StageCosts costs = sim::measure_stages(setup, 60, instructions);
  fmt::print("\nARMv6 instructions, emulated: a rendered 640x480 walk with {:.1f} markers in view\n", costs.markers);
  check("tracked frame, pixels to pose", costs.tracked_frame, 800e3);
  fmt::print("    edges and bits {:.0f} k, pose {:.0f} k\n", costs.edges_and_bits / 1e3, costs.pose / 1e3);
  const sim::StageCosts flawed =
      sim::measure_stages(setup, 60, instructions, sim::Flaws().add("lens").add("tape").add("shake"));
  check("the same, learning lens, tape and shake", flawed.tracked_frame, 1.25e6);
  const auto [copy, choice, decoding] = measure_scanning();
  check("tracked frame during a scan", costs.tracked_frame + copy, 800e3);
  check("  a second of keeping its frames, when idle", choice, 100e6);
  check("  decoding one of them, after landing", decoding, 1500e6);
  testing::Studio studio;
  check("first frame, pixels to pose", bench::costs_of_walk(studio, studio.map, 2, 0).first_frame.worst, 7e6);
  check("  with errors over their nominal sizes", costs.first_frame, 12e6);
  check("whole-frame search", costs.search, 4e6);
  check("control tick with log and telemetry", costs.tick, 95e3);
  check("24 points with depth, fast path", solve_cost(testing::Scene::depth, npnp::Method::npnp), 33e3);
  check("24 points on a nearly flat wall, fast path", solve_cost(testing::Scene::nearly_flat_wall, npnp::Method::npnp),
        35e3);
  check("24 points with depth, barrier", solve_cost(testing::Scene::depth, npnp::Method::barrier), 810e3);
  check("24 points on a nearly flat wall, barrier", solve_cost(testing::Scene::nearly_flat_wall, npnp::Method::barrier),
        2.75e6);

  constexpr int kFewFrames = 6;
  const Setup room = testing::large_furnished_room();
  const PlanningCosts planning = measure_planning(room);
  check("10 x 10 x 3 m: a plan, the median", planning.plans[planning.plans.size() / 2], 30e6);
  check("  the worst", planning.plans.back(), 200e6);
  check("  the most between two ticks", planning.worst_slice, 10e6);
  check("  preparing, once", planning.preparation, 500e6);
  check("  its memory, in bytes", planning.bytes, 8e6);
  check("  more for each tick", sim::measure_stages(room, 1, instructions).tick - costs.tick, 15e3);
  const sim::StageCosts base = sim::measure_stages(setup, kFewFrames, instructions);
  Setup crowded = setup;
  crowded.map = tenfold(setup.map);
  const sim::StageCosts many = sim::measure_stages(crowded, kFewFrames, instructions);
  check("ten times the markers: tracked frame", many.tracked_frame, 10 * base.tracked_frame);
  check("ten times the markers: search", many.search, 10 * base.search);
  setup.config.camera.size = {1280, 960};
  const sim::StageCosts large = sim::measure_stages(setup, kFewFrames, instructions);
  check("four times the pixels: tracked frame", large.tracked_frame, 4 * base.tracked_frame);
  check("four times the pixels: search", large.search, 4 * base.search);
  testing::Studio studio_without_markers = testing::markerless_studio(1);
  const bench::WalkCosts features = bench::costs_of_walk(studio_without_markers, scanned, 3, 18);
  fmt::print("With no markers, in a scanned map of {} points\n", scanned.features()->points.size());
  check("tracked frame", features.tracked_frame.mean(), 3e6);
  check("  the worst", features.tracked_frame.worst, 6e6);
  const auto check_relocalisation = [&](const bench::WalkCosts& walk, int starts) {
    check("relocalisation, the worst frame", walk.first_frame.worst, 30e6);
    fmt::print("    {:.0f} M in all on average; a pose within {} frames, {} 3\n", walk.first_frame.sum / starts / 1e6,
               walk.most_first_frames, walk.most_first_frames <= 3 ? "within" : "OVER");
    met = met && walk.most_first_frames <= 3;
  };
  check_relocalisation(features, 3);
  const bench::WalkCosts lots = bench::costs_of_walk(
      studio_without_markers, testing::map_of(testing::with_point_count(*scanned.features(), 100000)), 6, 6);
  check("100,000 points: tracked frame", lots.tracked_frame.mean(), 3.5e6);
  check_relocalisation(lots, 6);
  if (std::min({costs.located_share, flawed.located_share, many.located_share, large.located_share}) < 0.999)
    throw std::runtime_error("frames were not located");
  return met;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (std::getenv("TELLONAV_COUNTER") == nullptr || argc != 3)
      throw std::runtime_error("run it with: make -f Makefile.rpi0 emulated-bench");
    if (argv[1] == std::string_view("--bare-walk")) return teaches_within_budget(argv[2], 100.0, 200.0) ? 0 : 1;
    const bool teaches = teaches_within_budget(argv[2], 10.0, 100.0);
    return within_budgets(parse_map(read_text_file(argv[1]))) && teaches ? 0 : 1;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
