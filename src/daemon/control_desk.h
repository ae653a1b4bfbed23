#pragma once

#include <functional>

#include "config/setup.h"
#include "control/control_protocol.h"
#include "control/control_server.h"
#include "daemon/systemd_notifier.h"
#include "flight_log/logged_core.h"
#include "telemetry/scene.h"

namespace tellonav {

class Visibility;

/// Turns the socket's requests into events of the flight core, and knows which client flies the drone.
class ControlDesk final : public ControlServer::Handler {
 public:
  struct Context {
    const Setup* setup;
    std::optional<LoggedCore>* core;  ///< It is there before any request.
    SceneSender* scene;
    SystemdNotifier* systemd;
    std::function<double()> now_s;
    std::function<std::string_view()> telemetry;
  };

  explicit ControlDesk(Context context);
  ~ControlDesk() override;

  ControlServer::Response respond(ControlServer::Client client, std::string_view line) override;
  void on_gone(ControlServer::Client client) override;
  ControlServer::Client pilot() const override { return pilot_; }

  /// Call it after each tick.
  void watch_pilot();

 private:
  LoggedCore& core() const { return **context_.core; }
  Reason obey(const ControlRequest& request);
  Reason start(const ControlRequest& request);
  /// Throws InputError, and then the old route stays.
  Reason load_route(const ControlRequest& request);
  /// A sentence if no firm pose is expected at the goal.
  std::string warn_of_goal();

  Context context_;
  std::string route_name_;
  ControlServer::Client pilot_ = 0;
  double pilot_heard_at_s_ = 0.0;
  std::unique_ptr<Visibility> visibility_;
  double next_look_s_ = 0.0;
};

}  // namespace tellonav
