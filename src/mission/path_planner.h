// Paths round obstacles: weighted A* on a lattice of points with 26 neighbours each, and then shortcuts.
//
// The lattice's connected components are labelled beforehand, so an unreachable goal is known without a search. The
// search itself runs in short slices, so that it can share a thread with the control loop.
#pragma once

#include "flight/reasons.h"
#include "mission/path_cost.h"

namespace tellonav {

/// Why a target with that obstruction is refused.
Reason refusal_for(Obstruction obstruction);

class PathPlanner {
 public:
  enum class Progress { searching, found, failed };

  /// No path leaves the fence of `cost`. The time that this takes is in proportion to the room's volume.
  explicit PathPlanner(const PathCost& cost);

  /// Why there can be no path, or Reason::none. Either end may have less than the clearance. The path then leaves it by
  /// a short leg that goes no nearer to the obstacle.
  Reason check(const Eigen::Vector3d& from, const Eigen::Vector3d& to) const;
  /// Drops any earlier search. `fence` may narrow the planner's own.
  void start(const Eigen::Vector3d& from, const Eigen::Vector3d& to, const Eigen::AlignedBox3d& fence);
  /// Does one slice of the work: a few million instructions.
  Progress advance();
  /// The corners, with both ends, once a path has been found.
  const std::vector<Eigen::Vector3d>& path() const { return path_; }
  /// With the fence of the latest search.
  const PathCost& cost() const { return search_cost_; }

  /// All of it in one call. The path is straight if that keeps the clearance. Returns why there is none, or
  /// Reason::none.
  Reason plan(const Eigen::Vector3d& from, const Eigen::Vector3d& to);

 private:
  struct Node {
    std::uint32_t cost = 0;  // From the start. This and the parent hold only if `search` is the current one.
    std::uint8_t parent = 0;
    std::uint8_t search = 0;
    std::uint8_t component = 0;
    std::uint8_t weight = 0;  // Zero if it is blocked.
  };
  struct Candidate {
    std::uint32_t priority;
    Eigen::Matrix<std::int16_t, 3, 1> at;  // From the lattice's first corner.

    bool operator<(const Candidate& other) const { return priority > other.priority; }
  };
  struct Move {
    Eigen::Vector3i step;
    int offset;
    std::uint32_t length;
  };

  Eigen::Vector3d position_of(const Eigen::Vector3i& at) const { return spacing_m_ * at.cast<double>(); }
  void label_components();
  /// The nearest node in `range` to which a straight leg leads from there.
  std::optional<Eigen::Vector3i> entry_for(const Eigen::Vector3d& position, const Eigen::AlignedBox3i& range) const;
  void open(const Eigen::Vector3i& at, Node& node, std::uint32_t cost, std::uint8_t parent);
  void trace_path();

  PathCost cost_;
  double spacing_m_;
  Grid<Node> nodes_;  // Its outermost layer is blocked, so that every open node has all its neighbours.
  std::array<Move, 26> moves_;

  PathCost search_cost_;
  Progress progress_ = Progress::failed;
  Eigen::AlignedBox3i range_;
  Eigen::Vector3d from_;
  Eigen::Vector3d to_;
  Eigen::Vector3i goal_;
  bool has_reached_goal_ = false;
  std::uint8_t search_ = 0;
  std::vector<Candidate> frontier_;  // A heap.
  std::vector<Eigen::Vector3d> path_;
};

}  // namespace tellonav
