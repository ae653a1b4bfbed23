#pragma once

#include <deque>

#include "camera/background.h"
#include "config/setup.h"
#include "control/control_protocol.h"
#include "control/control_server.h"

namespace tellonav {

/// Parses long requests and routes on a thread of low priority, one at a time, because a large route takes seconds on
/// a Pi. Use it on the loop's thread.
class RouteReader {
 public:
  /// What `reload` can change of a map.
  struct Map {
    std::string text;
    World world;
    std::shared_ptr<const ViewGrid> views;
    std::string scene;  ///< As describe_map() gives it.
  };

  struct Result {
    ControlServer::Client client = 0;
    ControlRequest request;
    std::shared_ptr<const Map> new_map;  ///< Of a reload, if the map's file has changed.
    std::string map_warning;
    std::shared_ptr<const Route> route;  ///< Null if the request names none, or if it is bad.
    std::vector<std::string> warnings;   ///< About the fence.
    std::vector<std::string> near_obstacles;
    std::string error;
    bool leaves_room = false;   ///< The error is that the route leaves the fence of the room.
    bool is_overtaken = false;  ///< A request to stop came while it was being read.
  };

  /// The setup must outlive it.
  explicit RouteReader(const Setup& setup);

  /// For the requests that it starts to read from now on.
  void use(std::shared_ptr<const Map> map) { map_ = std::move(map); }

  /// `default_fence` is for a client's route that states none.
  void add(ControlServer::Client client, std::string_view line,
           const std::optional<Eigen::AlignedBox3d>& default_fence);
  void forget(ControlServer::Client client);
  bool is_reading_for(ControlServer::Client client) const;
  /// Marks all that has been added so far, so that a `start` cannot take effect after a later `land`.
  void overtake();
  /// Call it at each tick.
  std::optional<Result> take();

 private:
  struct Job {
    ControlServer::Client client;  // Zero once it is gone.
    std::string line;              // Moved to the thread that reads it.
    std::optional<Eigen::AlignedBox3d> default_fence;
    bool is_overtaken = false;
  };

  void start_first();

  const Setup* setup_;
  std::shared_ptr<const Map> map_;
  std::deque<Job> jobs_;  // The first is being read.
  std::optional<Background<Result>> first_;
};

}  // namespace tellonav
