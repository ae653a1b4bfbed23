// Gives the flight core one trajectory after another, until a task is flown. Among obstacles, a route is up to three:
// a planned path to its first waypoint, the route itself, and a planned path home or to clear floor.
#pragma once

#include "flight/autopilot.h"
#include "flight/ring.h"
#include "mission/path_planner.h"
#include "mission/planner.h"

namespace tellonav {

class Navigator {
 public:
  /// `core` must outlive it, and must have been given the configured route. `views` may be null.
  Navigator(Autopilot& core, const FlightSettings& settings, World world, const Route& configured,
            std::shared_ptr<const ViewGrid> views);

  const Planner& planner() const { return planner_; }
  /// `world` and `views` replace the present ones, unless `world` is null.
  void configure(const Route& configured, const World* world, std::shared_ptr<const ViewGrid> views);
  /// On the ground: makes this what an automatic start flies.
  void load(double now_s, const Route& route);
  bool has_loaded_route() const { return has_loaded_route_; }

  /// Starts any task but a landing. If it returns a refusal, nothing has changed.
  Reason begin(double now_s, const Task& task);
  /// Call it at each tick of a velocity.
  void keep_velocity(double now_s, const Task& task);
  void stop(double now_s);
  /// If the drone is over furniture, it flies to clear floor and lands there with that reason. Returns whether it does.
  bool land_on_clear_floor(double now_s, Reason ending);
  /// Retraces the way since the last valid pose. It then lands if `lands`, or if there is still no pose.
  void turn_back(double now_s, bool lands);

  /// Does a slice of any planning, and begins the next trajectory when it is due. Call it after each tick. Returns why
  /// the task cannot go on, or Reason::none.
  Reason advance(double now_s);

  /// The task's last trajectory is complete.
  bool has_arrived() const { return status().trajectory_complete && next_ == Next::nothing && !is_searching_; }
  /// Why it takes no new target, if it is on its way home, to clear floor, or back to a pose. Otherwise Reason::none.
  Reason commitment() const { return commitment_; }
  /// Since when it has been on its way to clear floor.
  std::optional<double> seeks_floor_since_s() const { return seeks_floor_since_s_; }

  /// Above the take-off place: of this flight or, in a round that was resumed, of its first. The status must have one.
  Axes home() const { return first_home_.value_or(*status().home); }
  /// It has flown a route's last waypoint, and follows a planned path home.
  bool is_returning() const { return is_returning_; }
  /// An upper bound on the length of the way home: as it was last planned, and all that has been flown since.
  double way_home_m() const;
  /// Whether that bound may be well above the truth. If so, advance() plans the way again.
  bool remeasure_way_home();

 private:
  enum class Next { nothing, first_leg, route, home, landing, hover_if_seen, lost_landing };

  const FlightStatus& status() const { return core_->status(); }
  void reset();
  void follow(double now_s, const Trajectory& trajectory);
  /// Where a path would start: where the reference would come to rest.
  Eigen::Vector3d departure() const;
  bool is_direct(const Eigen::Vector3d& from, const Trajectory& leg) const;
  /// For a trajectory of one waypoint.
  Reason check_path(const Eigen::Vector3d& from, const Trajectory& leg) const;
  void fly_path(double now_s, const Trajectory& leg);
  void search(double now_s);
  Trajectory first_leg_of(const Trajectory& route) const;
  void begin_route(double now_s, const Trajectory& route);
  void land_here(double now_s, Reason ending);
  void begin_next(double now_s);
  void keep_trail(double now_s);
  void measure_way_home();

  Autopilot* core_;
  FlightSettings settings_;
  Planner planner_;
  std::shared_ptr<const ViewGrid> views_;
  std::optional<PathPlanner> paths_;  // If the map has obstacles.
  double floor_z_;
  Eigen::AlignedBox3d fence_;  // Of the trajectory that the core has.
  bool has_loaded_route_ = true;

  Next next_ = Next::nothing;
  Next after_route_ = Next::nothing;
  bool lands_at_home_ = false;
  bool is_returning_ = false;
  std::optional<Axes> first_home_;
  Trajectory route_;
  Trajectory pending_;  // The leg whose path is being searched for.
  bool is_searching_ = false;
  Reason failure_ = Reason::none;
  Reason commitment_ = Reason::none;
  std::optional<double> seeks_floor_since_s_;

  Ring<Axes, 128> trail_;  // Where it has been, from just before the last valid pose.
  double trail_at_s_ = kNever;
  std::size_t valid_in_a_row_ = 0;  // Of its latest points.
  double planned_home_m_ = 0.0;
  double flown_since_m_ = 0.0;
  bool is_measuring_ = false;
};

}  // namespace tellonav
