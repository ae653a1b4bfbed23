#pragma once

#include <functional>

#include "daemon/route_reader.h"
#include "mission/mission.h"
#include "telemetry/scene.h"

namespace tellonav {

class FrameServer;
class RecorderThread;
class Visibility;

/// Turns the socket's requests into calls of the mission, and answers them.
class RequestHandler final : public ControlServer::Handler {
 public:
  struct Context {
    const Setup* setup;
    std::function<Mission&()> mission;
    SceneSender* scene;
    std::function<double()> now_s;
    std::function<std::string_view()> telemetry;
    FrameServer* frames;                       ///< Null if there is no camera.
    const RecorderThread* recorder = nullptr;  ///< Likewise.
    /// Runs work that may stall the loop for seconds, on the ground.
    std::function<void(const std::function<void()>&)> run_slowly = [](const auto& work) { work(); };
    /// As LoggedCore::attach().
    std::function<void(const std::string&, std::string_view)> attach = [](const auto&, auto) {};
  };

  explicit RequestHandler(Context context);
  ~RequestHandler() override;

  std::optional<ControlServer::Response> respond(ControlServer::Client client, std::string_view line) override;
  void on_gone(ControlServer::Client client) override;
  ControlServer::Client pilot() const override { return mission().pilot(); }

  /// Sends the answers that were put off, as far as they are ready. Call it after each tick.
  void answer_waiting(ControlServer& server);

 private:
  struct Waiter {
    ControlServer::Client client;
    ControlRequest request;
    double until_s;
  };

  Mission& mission() const { return context_.mission(); }
  /// Throws InputError.
  ControlAnswer carry_out(ControlServer::Client client, const ControlRequest& request,
                          const std::shared_ptr<const Route>& route = nullptr);
  ControlAnswer submit(ControlServer::Client client, const ControlRequest& request,
                       const std::shared_ptr<const Route>& route);
  ControlAnswer use_route(const RouteReader::Result& read);
  Reason reload(const RouteReader::Result& read);
  ControlAnswer::TaskInfo describe(const TaskStatus& status) const;
  ControlServer::Response serve_frames(ControlServer::Client client, const ControlRequest& request);
  void show_loaded_route();
  void warn_of_target(const Task& task, bool is_running, ControlAnswer& answer);
  ControlServer::Response finish(ControlServer::Client client, const ControlRequest& request, ControlAnswer answer);

  Context context_;
  RouteReader reader_;
  std::vector<Waiter> waiters_;
  std::optional<Eigen::AlignedBox3d> configured_fence_;  // If the configured route states one.
  double floor_z_;
  std::shared_ptr<const Route> shown_route_;
  int route_waypoints_ = 0;
  std::unique_ptr<Visibility> visibility_;
  double next_visibility_check_s_ = 0.0;
};

}  // namespace tellonav
