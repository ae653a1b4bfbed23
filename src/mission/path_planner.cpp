#include "mission/path_planner.h"

namespace tellonav {
namespace {

using Eigen::AlignedBox3i;
using Eigen::Vector3i;

constexpr double kUsualSpacingM = 0.1;
constexpr double kMinSpacingM = 0.075;
constexpr double kMaxNodesWithoutAGrid = 1e6;
constexpr double kEntryReachM = 0.6;  // The longest leg between an end of the path and the lattice.
constexpr int kExpansionsInASlice = 2500;
constexpr int kExpansionsToShorten = 1000;  // What shortening a long path costs, as part of a slice.

// Costs are whole numbers: a length in these units of the spacing, times a weight in the next.
constexpr std::array<std::uint32_t, 4> kStepLengths{0, 29, 41, 50};  // By the number of axes that a step changes.
constexpr std::uint32_t kUnitWeight = 32;
// The heuristic is inflated by a half. That saves most of the search, and shortcuts take back most of what it loses.
constexpr std::uint32_t kHeuristicWeight = 48;

// A node is queued again only for a gain of half a step. Otherwise most of the time goes on outdated entries.
constexpr std::uint32_t kLeastGain = kStepLengths[1] * kUnitWeight / 2;

constexpr std::uint8_t kNoParent = 26;
constexpr std::uint8_t kClosed = 128;         // A flag beside the parent.
constexpr std::uint8_t kLastComponent = 255;  // All further components share it.

/// The length of the shortest way over an empty lattice.
std::uint32_t lattice_distance(const Vector3i& offset) {
  const Vector3i size = offset.cwiseAbs();
  const auto most = static_cast<std::uint32_t>(size.maxCoeff());
  const auto least = static_cast<std::uint32_t>(size.minCoeff());
  const std::uint32_t middle = size.sum() - most - least;
  return kStepLengths[3] * least + kStepLengths[2] * (middle - least) + kStepLengths[1] * (most - middle);
}

Eigen::AlignedBox3d bounds_of(const Airspace& airspace) {
  const OccupancyGrid* grid = airspace.obstacles()->grid();
  return grid != nullptr ? airspace.fence().intersection(grid->box_of(grid->cells.range())) : airspace.fence();
}

/// The nodes lie on the corners of the free space's cells, where distances are exact.
double spacing_for(const Airspace& airspace) {
  if (const OccupancyGrid* grid = airspace.obstacles()->grid())
    return grid->cell_m * std::ceil(kMinSpacingM / grid->cell_m);
  return std::max(kUsualSpacingM, std::cbrt(airspace.fence().volume() / kMaxNodesWithoutAGrid));
}

AlignedBox3i nodes_within(const Eigen::AlignedBox3d& box, double spacing_m) {
  const Eigen::AlignedBox3d inner = grown(box, 1e-6 - PathCost::kFenceGapM);
  return {-rounded_down(-inner.min() / spacing_m), rounded_down(inner.max() / spacing_m)};
}

}  // namespace

Reason refusal_for(Obstruction obstruction) {
  switch (obstruction) {
    case Obstruction::fence: return Reason::target_outside_fence;
    case Obstruction::keep_out:
    case Obstruction::occupied: return Reason::target_blocked;
    case Obstruction::unknown: return Reason::target_unmapped;
    case Obstruction::none: break;
  }
  return Reason::none;
}

PathPlanner::PathPlanner(const PathCost& cost)
    : cost_(cost), spacing_m_(spacing_for(cost.airspace)), search_cost_(cost) {
  // Only the open nodes need memory, and in a scanned building their box is much smaller than the scan's.
  AlignedBox3i open_range;
  const AlignedBox3i range = nodes_within(bounds_of(cost.airspace), spacing_m_);
  Grid<std::uint8_t> weights(range, 0);
  for_each_in(range, [&](const Vector3i& at) {
    const double room_m = cost_.room_m(position_of(at));
    if (room_m < 0.0) return;
    weights[at] = static_cast<std::uint8_t>(kUnitWeight * cost_.weight(position_of(at), room_m));
    open_range.extend(at);
  });
  nodes_ = {grown(open_range, 1), Node()};
  for_each_in(open_range, [&](const Vector3i& at) { nodes_[at].weight = weights[at]; });
  std::size_t count = 0;
  for_each_in({Vector3i::Constant(-1), Vector3i::Ones()}, [&](const Vector3i& step) {
    if (!step.isZero()) moves_[count++] = {step, nodes_.offset_of(step), kStepLengths[step.squaredNorm()]};
  });
  label_components();
}

void PathPlanner::label_components() {
  std::vector<Node*> stack;
  std::uint8_t component = 0;
  for (Node& seed : nodes_.values()) {
    if (seed.weight == 0 || seed.component != 0) continue;
    if (component < kLastComponent) ++component;
    seed.component = component;
    for (stack.push_back(&seed); !stack.empty();) {
      Node* node = stack.back();
      stack.pop_back();
      for (const Move& move : moves_) {
        Node& next = node[move.offset];
        if (next.weight == 0 || next.component != 0) continue;
        next.component = component;
        stack.push_back(&next);
      }
    }
  }
}

std::optional<Vector3i> PathPlanner::entry_for(const Eigen::Vector3d& position, const AlignedBox3i& range) const {
  const Vector3i nearest = rounded_down(position / spacing_m_ + Eigen::Vector3d::Constant(0.5));
  const int most = static_cast<int>(std::ceil(kEntryReachM / spacing_m_));
  std::optional<Vector3i> best;
  double best_m = kEntryReachM + spacing_m_;
  for (int reach = 1; reach <= most && !best; ++reach) {
    for_each_in(grown(AlignedBox3i(nearest), reach).intersection(range), [&](const Vector3i& at) {
      if (nodes_[at].weight == 0 || (reach > 1 && (at - nearest).cwiseAbs().maxCoeff() < reach)) return;
      const Eigen::Vector3d leg = position_of(at) - position;
      if (leg.norm() >= best_m || cost_.airspace.obstacle_along(position, leg, 1.0, cost_.clearance_m) < 1.0) return;
      best = at;
      best_m = leg.norm();
    });
  }
  return best;
}

Reason PathPlanner::check(const Eigen::Vector3d& from, const Eigen::Vector3d& to) const {
  const std::optional<Vector3i> start = entry_for(from, nodes_.range());
  if (!start && cost_.airspace.obstacle_clearance_m(from) < cost_.clearance_m) return Reason::start_blocked;
  const std::optional<Vector3i> goal = entry_for(to, nodes_.range());
  return start && goal && nodes_[*start].component == nodes_[*goal].component ? Reason::none : Reason::no_path;
}

void PathPlanner::open(const Vector3i& at, Node& node, std::uint32_t cost, std::uint8_t parent) {
  node.cost = cost;
  node.parent = parent;
  node.search = search_;
  frontier_.push_back(
      {cost + kHeuristicWeight * lattice_distance(goal_ - at), (at - nodes_.range().min()).cast<std::int16_t>()});
  std::push_heap(frontier_.begin(), frontier_.end());
}

void PathPlanner::start(const Eigen::Vector3d& from, const Eigen::Vector3d& to, const Eigen::AlignedBox3d& fence) {
  search_cost_.airspace = Airspace(fence.intersection(cost_.airspace.fence()), cost_.airspace.obstacles());
  range_ = nodes_within(search_cost_.airspace.fence(), spacing_m_).intersection(nodes_.range());
  from_ = from;
  to_ = to;
  has_reached_goal_ = false;
  frontier_.clear();
  if (++search_ == 0) {
    for (Node& node : nodes_.values()) node.search = 0;
    search_ = 1;
  }
  const std::optional<Vector3i> first = entry_for(from, range_);
  const std::optional<Vector3i> last = entry_for(to, range_);
  progress_ =
      first && last && nodes_[*first].component == nodes_[*last].component ? Progress::searching : Progress::failed;
  if (progress_ == Progress::failed) return;
  goal_ = *last;
  open(*first, nodes_[*first], 0, kNoParent);
}

PathPlanner::Progress PathPlanner::advance() {
  if (progress_ != Progress::searching) return progress_;
  int expansions = 0;
  while (!has_reached_goal_ && expansions < kExpansionsInASlice) {
    if (frontier_.empty()) return progress_ = Progress::failed;
    std::pop_heap(frontier_.begin(), frontier_.end());
    const Vector3i at = nodes_.range().min() + frontier_.back().at.cast<int>();
    frontier_.pop_back();
    Node* node = &nodes_[at];
    if ((node->parent & kClosed) != 0 || !range_.contains(at)) continue;
    node->parent |= kClosed;
    has_reached_goal_ = at == goal_;
    ++expansions;
    // Copies, which a store to a node's bytes cannot change, so that they stay in registers.
    const std::uint32_t here = node->cost;
    const std::uint8_t search = search_;
    for (const Move& move : moves_) {
      Node& next = node[move.offset];
      const bool was_reached = next.search == search;
      if (was_reached ? (next.parent & kClosed) != 0 : next.weight == 0) continue;
      const std::uint32_t cost = here + move.length * next.weight;
      if (!was_reached || cost + kLeastGain < next.cost)
        open(at + move.step, next, cost, static_cast<std::uint8_t>(&move - moves_.data()));
    }
  }
  if (!has_reached_goal_ || expansions + kExpansionsToShorten > kExpansionsInASlice) return progress_;
  trace_path();
  return progress_ = Progress::found;
}

void PathPlanner::trace_path() {
  path_.assign({to_, position_of(goal_)});
  for (Vector3i at = goal_; nodes_[at].parent != kClosed + kNoParent;) {
    at -= moves_[nodes_[at].parent - kClosed].step;
    path_.push_back(position_of(at));
  }
  path_.push_back(from_);
  std::reverse(path_.begin(), path_.end());
  shorten(path_, search_cost_, spacing_m_);
}

Reason PathPlanner::plan(const Eigen::Vector3d& from, const Eigen::Vector3d& to) {
  path_ = {from, to};
  if (cost_.airspace.obstacles()->is_clear(from, to, cost_.clearance_m)) return Reason::none;
  if (const Reason refusal = check(from, to); refusal != Reason::none) return refusal;
  start(from, to, cost_.airspace.fence());
  while (progress_ == Progress::searching) advance();
  return progress_ == Progress::found ? Reason::none : Reason::no_path;
}

}  // namespace tellonav
