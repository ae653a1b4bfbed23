#pragma once

#include "ground/archive.h"
#include "ground/daemon_link.h"
#include "ground/room_editor.h"

namespace tellonav::ground {

/// The jobs, on the computer that runs the daemon.
class LocalJobs final : public Jobs {
 public:
  /// Throws InputError.
  explicit LocalJobs(const std::string& config_path);

  std::string run(const std::string& job, const std::string& request) override;
  void listen(const Listener& listener) override { daemon_.listen(listener); }

 private:
  std::string run_slowly(const std::string& job, const std::string& request, const Json& json);

  DaemonLink daemon_;
  RoomEditor editor_;
  Archive archive_;
};

}  // namespace tellonav::ground
