#include "sim/lockstep.h"

#include <deque>
#include <utility>

#include "camera/tello_video.h"
#include "localize/vision.h"
#include "sim/hand.h"
#include "sim/video_link.h"
#include "telemetry/scene.h"

namespace tellonav::sim {
namespace {

using enum FaultKind;

constexpr double kMinCameraLatencyS = 0.03;
constexpr double kVisionTimeS = 0.02;
// A Pi Zero searches about every second frame for markers, and every sixth for features.
constexpr double kMarkerFrameS = 0.05;
constexpr double kFeatureFrameS = 0.19;
constexpr double kLongestWaitToStartS = 8.0;
constexpr double kLongestUnconfirmedLandingS = 10.0;
constexpr double kLongestFlightS = 1200.0;  // Well past the battery.
constexpr int kStepsPerTick = 10;
static_assert(kStepsPerTick * kStepS == kTickS);

double unknown_latency_s(const Setup& truth, const CameraSettings& configured, const Scenario& scenario) {
  return scenario.true_latency_s(truth.config.camera) - configured.latency_s;
}

/// Turns exposures into frames, through the Tello's video if that is the source.
class FrameMaker {
 public:
  FrameMaker(const Setup& truth, const CameraSettings& configured, const Scenario& scenario)
      : unknown_latency_s_(unknown_latency_s(truth, configured, scenario)),
        readout_s_(configured.readout_s.value_or(0.0)),
        camera_(truth, scenario) {
    if (configured.source != CameraSource::tello) return;
    link_.emplace(truth.config.camera, scenario.video_loss, scenario.seed);
    video_.emplace();
  }

  /// The image lasts until the next call.
  std::optional<Frame> make_frame(const Exposure& exposure) {
    const GreyImage* image = &camera_.render(exposure);
    if (link_) {
      bool arrived = false;
      for (const std::string& datagram : link_->send(image->view(), exposure.loses_key_frame))
        arrived = video_->add(datagram, decoded_) || arrived;
      if (!arrived) return std::nullopt;
      image = &decoded_;
    }
    return Frame{image->view(), exposure.time_s + unknown_latency_s_, readout_s_, frames_++,
                 video_ && video_->damaged()};
  }

 private:
  double unknown_latency_s_;  // By which frames are older than the configuration says.
  double readout_s_;
  Camera camera_;
  std::optional<VideoLink> link_;
  std::optional<TelloVideo> video_;
  GreyImage decoded_;
  std::int64_t frames_ = 0;
};

/// Turns exposures into fixes, and delivers them after the camera's latency.
class FixSource {
 public:
  FixSource(const Setup& setup, const Setup& truth, const Scenario& scenario, const LockstepOptions& options)
      : options_(&options),
        unknown_latency_s_(unknown_latency_s(truth, setup.config.camera, scenario)),
        latency_s_(std::max(setup.config.camera.latency_s, kMinCameraLatencyS) + kVisionTimeS),
        random_(scenario.seed, 9),
        vision_(setup.map, setup.calibration, Timing::real_time) {
    if (options.render) frame_maker_.emplace(truth, setup.config.camera, scenario);
  }

  void expose(Exposure exposure, double crop_shift_rad) {
    std::optional<Frame> frame = frame_maker_ ? frame_maker_->make_frame(exposure) : std::nullopt;
    exposure.shot.world_T_camera = options_->truth_T_map.inverse() * exposure.shot.world_T_camera;
    if (!frame_maker_) on_the_way_.push_back(ideal_fix(exposure));
    if (!frame) return;
    frame->max_crop_shift_rad = crop_shift_rad;
    on_the_way_.push_back(vision_.locate(*frame));
    if (exposure.motors_on) poses_.add(on_the_way_.back(), exposure.shot.world_T_camera);
    if (const auto detail = options_->recorder != nullptr ? options_->recorder->wanted_detail() : std::nullopt) {
      snapshot_.copy(*frame, on_the_way_.back(), *detail);
      options_->recorder->on_frame(snapshot_);
    }
    if (options_->on_frame) options_->on_frame(*frame, on_the_way_.back());
  }

  const PoseTally& poses() const { return poses_; }

  std::optional<Fix> receive(double now_s) {
    if (on_the_way_.empty() || on_the_way_.front().exposed_at_s + latency_s_ > now_s) return std::nullopt;
    Fix fix = on_the_way_.front();
    on_the_way_.pop_front();
    return fix;
  }

 private:
  Fix ideal_fix(const Exposure& exposure) {
    constexpr double kSigmaM = 0.01;
    constexpr double kSigmaRad = 0.004;
    const auto noise = [&](double sigma) {
      return Eigen::Vector3d{random_.normal(sigma), random_.normal(sigma), random_.normal(sigma)};
    };
    if (exposure.markers_covered || exposure.shot.brightness < 0.1F) {
      last_ = {.suspects = {.light = exposure.shot.brightness < 0.1F}};
    } else if (!exposure.frozen) {
      last_ = {.status = FixStatus::ok, .problem = FixProblem::none, .world_T_camera = exposure.shot.world_T_camera};
      last_.world_T_camera.pretranslate(noise(kSigmaM)).rotate(rotation_from_vector(noise(kSigmaRad)));
      last_.covariance.diagonal() << Eigen::Vector3d::Constant(kSigmaM * kSigmaM),
          Eigen::Vector3d::Constant(kSigmaRad * kSigmaRad);
    }
    last_.repeated = exposure.frozen;
    last_.exposed_at_s = exposure.time_s + unknown_latency_s_;
    last_.frame = frames_++;
    return last_;
  }

  const LockstepOptions* options_;
  double unknown_latency_s_;
  double latency_s_;
  Random random_;
  Vision vision_;
  std::optional<FrameMaker> frame_maker_;
  std::deque<Fix> on_the_way_;
  std::int64_t frames_ = 0;
  Fix last_;
  Snapshot snapshot_;
  PoseTally poses_;
};

class Simulation {
 public:
  Simulation(const Setup& setup, const Scenario& scenario, const LockstepOptions& options)
      : setup_(&setup),
        truth_(options.truth != nullptr ? options.truth : &setup),
        options_(&options),
        faults_(scenario.faults),
        drone_(make_drone(*truth_, scenario)),
        shutter_(*truth_, scenario),
        fixes_(setup, *truth_, scenario, options) {
    start_daemon({});
    for (const TextFile& file : setup.texts) core_->attach(file.name, file.text);
    if (options.log != nullptr)
      core_->attach("scene", describe_map(setup.map, setup.route, setup.config.flight.limits.clearance_m));
  }

  Flight run() {
    for (int step = 0; !is_over(); ++step) {
      const double before_s = std::exchange(now_s_, step * kStepS);
      drone_.step(now_s_);
      if (const auto exposure = shutter_.step(now_s_, drone_.airframe()))
        fixes_.expose(*exposure, flight_.last_status.max_crop_shift_rad);
      run_systemd(before_s);
      deliver();
      if (step % kStepsPerTick == 0) tick();
    }
    Route scored = truth_->route;
    if (options_->plans_each_leg) {
      scored.laps = 1;
      scored.return_to_start = true;
    }
    flight_.score = score_flight(scored, flight_.truth);
    if (options_->plans_each_leg)
      flight_.score.path_rms_m = flight_.score.path_max_m = flight_.score.hover_rms_m = std::nullopt;
    flight_.poses = fixes_.poses();
    flight_.drone_timed_out = drone_.timed_out();
    return std::move(flight_);
  }

 private:
  void start_daemon(const Startup& startup) {
    core_.emplace(setup_->config.flight, setup_->route, startup, options_->log);
    mission_.emplace(*core_, setup_->config.flight, setup_->world, setup_->route, setup_->view_grid(),
                     options_->render && options_->recorder != nullptr ? options_->recorder : options_->actions);
  }

  void request(Request request) {
    if (request == Request::start || request == Request::land) {
      mission_->submit(now_s_, {.kind = request == Request::start ? Task::Kind::route : Task::Kind::land});
    } else {
      mission_->request(now_s_, request);
    }
  }

  /// Returns whether it was accepted.
  bool submit(const Task& task) {
    const TaskStatus status = mission_->submit(now_s_, task);
    if (status.has_result() && flight_.refusal == Reason::none) flight_.refusal = status.reason;
    return !status.has_result();
  }

  void go_to_next_waypoint() {
    const std::vector<Waypoint>& waypoints = truth_->route.waypoints;
    while (next_waypoint_ < waypoints.size()) {
      const Waypoint& waypoint = waypoints[next_waypoint_++];
      const Pose goal = options_->truth_T_map.inverse() *
                        make_pose(rotation_from_rpy({0.0, 0.0, waypoint.yaw_rad.value_or(0.0)}), waypoint.position);
      const auto yaw_rad = waypoint.yaw_rad ? std::optional(yaw_of(goal.linear())) : std::nullopt;
      if (waypoint.listed && submit({.value = goal.translation(), .yaw_rad = yaw_rad})) return;
    }
    if (!submit({.kind = Task::Kind::home})) request(Request::land);
  }

  void run_systemd(double before_s) {
    if (faults_.active(sigkill, now_s_) || faults_.active(hang, now_s_)) {
      mission_.reset();
      core_.reset();
    } else if (!core_) {
      start_daemon({false, !is_on_ground(flight_.last_status.state)});
    }
    if (core_ && faults_.begins(sigterm, before_s, now_s_)) request(Request::shut_down);
  }

  /// What arrives while there is no daemon is lost.
  void deliver() {
    while (const auto fix = fixes_.receive(now_s_)) {
      if (core_) core_->on_fix(now_s_, *fix);
    }
    while (const auto text = drone_.receive_reply(now_s_)) {
      if (const auto reply = parse_reply(*text); reply && core_) core_->on_reply(now_s_, *reply);
    }
    while (const auto text = drone_.receive_state(now_s_)) {
      if (const auto state = parse_state(*text); state && core_) core_->on_state(now_s_, *state);
    }
  }

  void tick() {
    const Airframe& airframe = drone_.airframe();
    TruthSample& sample =
        flight_.truth.emplace_back(TruthSample{now_s_, airframe.position(), airframe.rpy_rad().z(), airframe.phase(),
                                               drone_.told_to_land(), drone_.has_collided()});
    if (airframe.phase() != Airframe::Phase::parked) moving_at_s_ = now_s_;
    if (!core_) return;

    if (options_->goes_on) is_stopped_ = !options_->goes_on(now_s_, airframe.world_T_body());
    if (!started_ && !options_->goes_on && core_->status().state == State::ready) {
      const Task first{.kind = options_->pilot || options_->plans_each_leg ? Task::Kind::take_off : Task::Kind::route,
                       .resumption = options_->resumption};
      started_ = submit(first);
    }
    if (options_->plans_each_leg && mission_->status().setpoint && mission_->tasks().size() == 0) go_to_next_waypoint();
    for (; next_request_ < options_->requests.size() && options_->requests[next_request_].first <= now_s_;
         ++next_request_) {
      request(options_->requests[next_request_].second);
    }
    if (options_->pilot) options_->pilot(now_s_, *mission_);
    const Commands commands = mission_->tick(now_s_);
    for (const Command& command : commands) drone_.send(now_s_, std::string(to_text(command).view()));
    mission_->plan(now_s_);

    const FlightStatus& status = core_->status();
    if (status.state != flight_.last_status.state) flight_.changes.push_back({now_s_, status.state, status.reason});
    if (!is_on_ground(status.state)) busy_at_s_ = now_s_;
    flight_.last_status = status;
    sample.holding = status.at_waypoint && status.state == State::flying;
    sample.sticks = status.sticks;
    if (status.estimate) sample.estimate = options_->truth_T_map * status.estimate->position.head<3>();
    if (options_->on_tick) options_->on_tick(status, commands);
  }

  bool is_over() const {
    if (options_->goes_on) return is_stopped_;
    const State state = flight_.last_status.state;
    const double parked_s = now_s_ - moving_at_s_;
    if (state == State::landed) return now_s_ - busy_at_s_ > 1.0 && parked_s > 1.0;
    if (state == State::landing)
      return parked_s > kLongestUnconfirmedLandingS &&
             now_s_ > flight_.changes.back().time_s + kLongestUnconfirmedLandingS;
    return is_on_ground(state) ? parked_s > kLongestWaitToStartS : now_s_ > kLongestFlightS;
  }

  const Setup* setup_;
  const Setup* truth_;
  const LockstepOptions* options_;
  Faults faults_;
  Drone drone_;
  Shutter shutter_;
  FixSource fixes_;
  std::optional<LoggedCore> core_;
  std::optional<Mission> mission_;
  Flight flight_;
  double now_s_ = -kStepS;
  double moving_at_s_ = 0.0;
  double busy_at_s_ = 0.0;
  bool started_ = false;
  bool is_stopped_ = false;
  std::size_t next_request_ = 0;
  std::size_t next_waypoint_ = 0;
};

}  // namespace

Flight fly_lockstep(const Setup& setup, const Scenario& scenario, const LockstepOptions& options) {
  return Simulation(setup, scenario, options).run();
}

Pose carry_lockstep(const Setup& truth, const CameraSettings& configured, const Scenario& scenario,
                    const std::function<bool(const Frame&)>& on_frame,
                    const std::function<void(double, const DroneState&)>& on_state) {
  Drone drone = make_drone(truth, scenario);
  Pose standing = drone.airframe().world_T_body();
  const Hand hand(truth, standing, scenario);
  Shutter shutter(truth, scenario);
  FrameMaker frame_maker(truth, configured, scenario);
  drone.send(0.0, "command");
  double due_s = 0.0;
  for (int step = 0; step * kStepS < hand.duration_s() + 10.0; ++step) {
    const double now_s = step * kStepS;
    drone.carry(hand.world_T_body(now_s));
    drone.step(now_s);
    while (const auto text = drone.receive_state(now_s)) {
      if (const auto state = parse_state(*text)) on_state(now_s, *state);
    }
    const auto exposure = shutter.step(now_s, drone.airframe());
    if (!exposure || (now_s < due_s && configured.source != CameraSource::tello)) continue;
    due_s = now_s + (truth.map.markers().empty() ? kFeatureFrameS : kMarkerFrameS);
    if (const auto frame = frame_maker.make_frame(*exposure); frame && !on_frame(*frame)) break;
  }
  return standing;
}

}  // namespace tellonav::sim
