// The path planner on a laser scan of a real corridor, against the lattice's optimum and against OMPL.
#include <fmt/core.h>
#include <ompl/base/spaces/RealVectorStateSpace.h>
#include <ompl/geometric/SimpleSetup.h>
#include <ompl/geometric/planners/rrt/RRTConnect.h>

#include <queue>

#include "camera/frame_source.h"
#include "mapping/statistics.h"
#include "mission/path_planner.h"
#include "sim/random.h"
#include "support/files.h"

namespace {

using namespace tellonav;
using Eigen::Vector3i;

constexpr double kClearanceM = 0.3;
constexpr int kPairs = 200;
constexpr double kPeerPatienceS = 2.0;

/// Plain A* over the flyable corners of the cells, with 26 neighbours. Infinite if there is no way.
double lattice_optimum_m(const Grid<char>& flyable, double cell_m, const Vector3i& from, const Vector3i& to) {
  Grid<float> lengths(flyable.range(), std::numeric_limits<float>::infinity());
  using Entry = std::tuple<float, int, int, int>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
  const auto reach = [&](const Vector3i& at, float length) {
    if (flyable[at] == 0 || length >= lengths[at]) return;
    lengths[at] = length;
    queue.emplace(length + (to - at).cast<float>().norm(), at.x(), at.y(), at.z());
  };
  for (reach(from, 0.0F); !queue.empty() && std::get<0>(queue.top()) < lengths[to];) {
    const Vector3i at(std::get<1>(queue.top()), std::get<2>(queue.top()), std::get<3>(queue.top()));
    queue.pop();
    for_each_in({Vector3i::Constant(-1), Vector3i::Ones()},
                [&](const Vector3i& step) { reach(at + step, lengths[at] + step.cast<float>().norm()); });
  }
  return cell_m * lengths[to];
}

/// RRTConnect and simplification, with the same distance field. Infinite if it finds no path in time.
double peer_length_m(const Obstacles& obstacles, const Eigen::AlignedBox3d& box, const Eigen::Vector3d& from,
                     const Eigen::Vector3d& to) {
  namespace ob = ompl::base;
  const auto space = std::make_shared<ob::RealVectorStateSpace>();
  for (int axis = 0; axis < 3; ++axis) space->addDimension(box.min()[axis], box.max()[axis]);
  space->setLongestValidSegmentFraction(0.05 / space->getMaximumExtent());
  ompl::geometric::SimpleSetup peer(space);
  peer.setStateValidityChecker([&](const ob::State* state) {
    return obstacles.distance_m(Eigen::Vector3d(state->as<ob::RealVectorStateSpace::StateType>()->values)) >=
           kClearanceM;
  });
  ob::ScopedState<> start(space);
  ob::ScopedState<> goal(space);
  start = std::vector(from.begin(), from.end());
  goal = std::vector(to.begin(), to.end());
  peer.setStartAndGoalStates(start, goal);
  peer.setPlanner(std::make_shared<ompl::geometric::RRTConnect>(peer.getSpaceInformation()));
  if (peer.solve(kPeerPatienceS) != ob::PlannerStatus::EXACT_SOLUTION) return PathCost::kBlocked;
  peer.simplifySolution();
  return peer.getSolutionPath().length();
}

bool run_benchmark() {
  const double loading_s = monotonic_now_s();
  const Obstacles obstacles({}, testing::contents(testing::data_path("octomap/geb079.bt")));
  const OccupancyGrid& grid = *obstacles.grid();
  PathPlanner planner({Airspace(grid.box_of(grid.cells.range()), &obstacles), kClearanceM});
  const double loaded_s = monotonic_now_s() - loading_s;

  Grid<char> flyable(grid.cells.range(), 0);
  std::vector<Vector3i> places;
  Eigen::AlignedBox3d box;
  const auto position_of = [&](const Vector3i& at) -> Eigen::Vector3d { return grid.cell_m * at.cast<double>(); };
  for_each_in(flyable.range(), [&](const Vector3i& at) {
    if (obstacles.distance_m(position_of(at)) < kClearanceM) return;
    flyable[at] = 1;
    box.extend(position_of(places.emplace_back(at)));
  });

  ompl::msg::setLogLevel(ompl::msg::LOG_NONE);
  ompl::RNG::setSeed(1);
  sim::Random random(1, 0);
  std::vector<double> ratios;
  std::vector<double> peer_ratios;
  std::array<std::vector<double>, 2> seconds;
  int wrong = 0;
  double least_m = 1e9;
  for (int pair = 0; pair < kPairs; ++pair) {
    const Vector3i& from = places[random.below(static_cast<int>(places.size()))];
    const Vector3i& to = places[random.below(static_cast<int>(places.size()))];
    const double optimum_m = lattice_optimum_m(flyable, grid.cell_m, from, to);
    const double began_s = monotonic_now_s();
    const bool is_solved = planner.plan(position_of(from), position_of(to)) == Reason::none;
    const double planned_s = monotonic_now_s();
    wrong += static_cast<int>(!is_solved && std::isfinite(optimum_m));
    if (!is_solved || !std::isfinite(optimum_m)) continue;
    const double peer_m = peer_length_m(obstacles, grown(box, grid.cell_m), position_of(from), position_of(to));
    seconds[1].push_back(monotonic_now_s() - planned_s);
    seconds[0].push_back(planned_s - began_s);
    if (std::isfinite(peer_m)) peer_ratios.push_back(peer_m / optimum_m);
    const std::vector<Eigen::Vector3d>& path = planner.path();
    ratios.push_back(length_of(path) / optimum_m);
    for (std::size_t i = 1; i < path.size(); ++i)
      least_m = std::min(least_m, obstacles.distance_m(obstacles.tightest_on(path[i - 1], path[i])));
  }

  const double worst = *std::max_element(ratios.begin(), ratios.end());
  const double speed = mapping::median_of(seconds[1]) / mapping::median_of(seconds[0]);
  const auto sum_of = [](const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
  };
  fmt::print("\n{} random pairs in a real corridor's OctoMap, which took {:.2f} s to load and prepare\n", kPairs,
             loaded_s);
  fmt::print("  connected pairs: {} solved and {} not; the peer solved {} within {:g} s\n", ratios.size(), wrong,
             peer_ratios.size(), kPeerPatienceS);
  fmt::print("  length over the lattice's optimum: median {:.3f}, worst {:.3f}; the peer's median {:.3f}\n",
             mapping::median_of(ratios), worst, mapping::median_of(peer_ratios));
  fmt::print("  speed against RRTConnect with simplification: {:.1f}x at the median ({:.2f} ms), {:.1f}x in all\n",
             speed, 1e3 * mapping::median_of(seconds[0]), sum_of(seconds[1]) / sum_of(seconds[0]));
  fmt::print("  least clearance: {:.3f} m\n", least_m);
  return wrong == 0 && worst <= 1.1 && speed > 1.0;
}

}  // namespace

int main() {
  try {
    if (std::filesystem::exists(testing::data_path("octomap"))) return run_benchmark() ? 0 : 1;
    std::puts("\nThe benchmark of paths is skipped: the real data is not here.");
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
