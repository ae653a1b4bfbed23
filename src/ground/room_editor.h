#pragma once

#include <mutex>

#include "config/json_values.h"
#include "config/setup.h"
#include "control/control_protocol.h"

namespace tellonav::ground {

/// The jobs on the map and the routes. It writes only the configured map, and routes in the folder of the configured
/// one. Any thread may call it. Each call takes its job's request, and throws as Jobs::run() does.
class RoomEditor {
 public:
  explicit RoomEditor(std::string config_path) : config_path_(std::move(config_path)) {}

  /// The routes' names, the map's places, and its free space in 3D.
  Json room();
  /// A route and the map, as drafts.
  Json open(const Json& request);
  Json check(const Json& request);
  Json simulate(const Json& request);
  Json plan(const Json& request);
  /// `daemon` is its status, if it is running.
  Json save(const Json& request, const std::optional<ControlAnswer>& daemon);

 private:
  /// As the files are now.
  const Setup& current();
  /// With the drafts of the request in place of the files.
  Setup drafted(const Json& request);
  std::filesystem::path path_of_route(const std::string& name);

  std::string config_path_;
  std::mutex mutex_;
  std::optional<Setup> setup_;
  std::string revision_;  // Of the files that it was read from.
  std::shared_ptr<const ViewGrid> views_;
};

}  // namespace tellonav::ground
