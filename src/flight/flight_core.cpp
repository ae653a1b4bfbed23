#include "flight/flight_core.h"

#include <utility>

#include "geometry/angles.h"

namespace tellonav {
namespace {

// Values that have no source beside them are guesses, which the fault benchmark checks.
constexpr double kMinStreamS = 1.5;  // Longer than a tick of the motor clock, which shows a drone that is flying.
constexpr double kOffCourseM = 0.45;
constexpr double kOffCourseDriftM_S = 0.3;
constexpr double kStaleEstimateS = 1.0;
constexpr double kUsualErrorM = 0.05;
// The sticks start gently, so that a drone that answers them backwards has shown it before it is fast.
constexpr double kCautiousM_S = 0.3;
constexpr double kCautiousS = 2.5;
// The limit during a take-off or a landing. A drone with 0.6 of the usual gain then still outruns kOffCourseDriftM_S.
constexpr double kGuardM_S = 0.7;
// A hang lasts until the watchdog's 1 s and a restart have passed, and a lost link is noticed after 1.2 s. This leaves
// a margin beyond either.
constexpr double kOutageS = 1.8;
constexpr double kMinAuthorityM_S =
    0.2;                                // The sticks may always ask for this, so that it can hold a place by the fence.
constexpr double kLinkSilenceS = 0.35;  // Three state packets.
constexpr double kLinkRecoveryS = 2.5;  // The delay and the lag of the slowest Tello in published fits, rounded up.
// During a take-off nothing can check the sign of the sticks, so they are used only when little is left to lose: when
// the drift of the next 2 s would take the drone nearer to the fence than this.
constexpr double kTakeOffMarginM = 0.3;
constexpr double kTakeOffDriftS = 2.0;
constexpr double kTakeOffReturnS = 0.5;  // The time constant with which the resting position returns to that margin.
constexpr double kWrongMountRad = radians(3.0);
// It is tested at every tick. The most that drift gave in 1,200 simulated flights was between 2 and 2.5.
constexpr double kWrongMountSigmas = 2.5;
// The Tello's range finder reads nothing under 0.3 m, and its own downwash unsettles it there.
constexpr double kHandOverM = 0.38;
constexpr double kMaxApproachErrorM = 0.25;
constexpr double kOnFloorM = 0.12;  // Less than half of the lowest hover that the sticks can reach.

}  // namespace

FlightCore::FlightCore(const FlightSettings& settings, Trajectory trajectory, Startup startup)
    : settings_(settings),
      camera_T_body_(settings.body_T_camera.inverse()),
      trajectory_(std::move(trajectory)),
      sequencer_(settings.limits.stick),
      estimator_(settings),
      may_auto_start_(settings.auto_start && startup.first_run_since_boot && !startup.flight_was_cut_off) {
  // After a reboot the drone's own timer has long since landed it; its motor clock will tell if not.
  requested_.set(Reason::found_airborne, startup.flight_was_cut_off && !startup.first_run_since_boot);
}

void FlightCore::on_fix(double now_s, const Fix& fix) {
  const bool frozen = fix.repeated && !is_on_ground(status_.state);
  const bool fused = !frozen && !flip_.is_under_way(fix.exposed_at_s) &&
                     estimator_.on_fix(fix, stabilisation_.is_stabilised().value_or(true));
  poses_.on_fix(now_s, fix, fused);
  if (fused && fix.is_valid() && !is_on_ground(status_.state) && status_.state != State::taking_off) {
    const Eigen::Vector3d body = fix.world_T_camera * camera_T_body_.translation();
    // Sticks that came late, or were lost, look much like reversed ones.
    const bool link_is_good = !delay_.was_late() && drone_.streaming_for_s(now_s).value_or(0.0) > kLinkRecoveryS;
    const bool decides_early = link_is_good && status_.state == State::landing && !sequencer_.approaches();
    response_.on_position(fix.exposed_at_s, body.head<2>(), fix.noise_sigma_m(), decides_early);
    if (drone_.streaming(now_s)) {
      const double sine_of_roll = fix.world_T_camera.linear().row(2).dot(camera_T_body_.linear().col(1));
      stabilisation_.on_pose(fix.exposed_at_s, sine_of_roll, drone_.latest()->roll_rad);
    }
  }
  if (fix.is_valid() && is_on_ground(status_.state)) take_off_height_m_ = fix.world_T_camera.translation().z();
}

bool FlightCore::on_state(double now_s, const DroneState& state) {
  if (flip_.is_under_way(now_s)) flip_.on_state(state);
  if (!drone_.on_state(now_s, state)) return false;
  if (!is_on_ground(status_.state)) delay_.on_packet(now_s, state.motor_time_s);
  heat_.on_temperature(now_s, state.temperature_c, settings_.limits);
  if (flip_.is_under_way(now_s)) return true;
  stabilisation_.on_tilt(state.roll_rad, state.pitch_rad);
  estimator_.on_state(now_s, state, drone_.velocity_sign());
  return true;
}

void FlightCore::on_reply(double now_s, const Reply& reply) {
  if (flip_.is_under_way(now_s)) flip_.on_reply(reply);
  sequencer_.on_reply(now_s, reply);
}

Reason FlightCore::take_off_problem(double now_s) const {
  if (shutting_down_) return Reason::shutting_down;
  if (const Reason link = sequencer_.link_problem(now_s, drone_); link != Reason::none) return link;
  const DroneState& drone = *drone_.latest();
  if (drone_.is_on_its_back()) return Reason::upside_down;
  if (drone.battery_percent < settings_.limits.take_off_battery_percent) return Reason::battery_too_low;
  if (drone.temperature_c >= settings_.limits.take_off_temperature_c) return Reason::too_hot;
  const Reason pose = poses_.take_off_problem(now_s, settings_, trajectory_, drone);
  return pose == Reason::none && drone_.streaming_for_s(now_s).value_or(0.0) < kMinStreamS ? Reason::settling : pose;
}

Reason FlightCore::request(double now_s, Request request) {
  const State state = status_.state;
  switch (request) {
    case Request::start:
      if (!is_on_ground(state)) return Reason::not_on_ground;
      if (const Reason problem = take_off_problem(now_s); problem != Reason::none) return problem;
      requested_.set(Reason::started);
      break;
    case Request::land_without_pilot: requested_.set(Reason::pilot_lost); break;
    case Request::land_when_idle: requested_.set(Reason::idle); break;
    case Request::hold:
      if (is_on_ground(state) || state == State::landing) return Reason::not_flying;
      hold_ = true;
      break;
    case Request::resume:
      if (!std::exchange(hold_, false)) return Reason::not_holding;
      break;
    case Request::shut_down: shutting_down_ = true; [[fallthrough]];
    case Request::land:
      // On the ground this calls off a start that is pending.
      requested_.clear(Reason::started);
      requested_.set(Reason::land_requested, request == Request::land);
      break;
    case Request::stop_motors: requested_.set(Reason::motors_stopped); break;
    case Request::linger:
      if (follower_) follower_->linger();
      break;
    case Request::flip_forward:
    case Request::flip_left:
    case Request::flip_back:
    case Request::flip_right:
      if (state != State::flying || !has_pose(now_s))
        return is_on_ground(state) ? Reason::not_flying : Reason::pose_lost;
      flip_direction_ = static_cast<FlipDirection>(static_cast<int>(request) - static_cast<int>(Request::flip_forward));
      requested_.set(Reason::flipping);
      break;
  }
  may_auto_start_ = false;
  return Reason::none;
}

void FlightCore::follow(double now_s, const Trajectory& trajectory) {
  if (trajectory.fence.min().z() != trajectory_.fence.min().z()) above_fence_floor_ = false;
  trajectory_ = trajectory;
  if (is_on_ground(status_.state)) entered_at_s_ = now_s;  // An automatic start gives a new route the whole countdown.
  if (follower_) follower_->restart(*estimate_);
  report_trajectory();
}

bool FlightCore::in_fence(const Eigen::Vector3d& position) const {
  return trajectory_.airspace().in_fence(position,
                                         above_fence_floor_ ? Airspace::Floor::applies : Airspace::Floor::ignored);
}

bool FlightCore::coasts_into_obstacle(const Eigen::Vector3d& rest) const {
  const Airspace airspace = trajectory_.airspace();
  const double clearance_m = airspace.obstacle_clearance_m(rest);
  return clearance_m < kMinClearanceM &&
         clearance_m < airspace.obstacle_clearance_m(follower_->setpoint()) - kUsualErrorM;
}

void FlightCore::judge_dead_reckoning(double now_s) {
  dead_reckons_ = status_.must_turn_back = false;
  const bool is_steered = status_.state == State::flying || status_.state == State::holding;
  if (!is_steered || !follower_ || has_pose(now_s) || !poses_.is_blank(now_s)) return;
  // It needs the Tello's own velocity, and sticks that there is no reason to distrust.
  if (drone_.velocity_sign() == 0 || response_.sign_changes() > 0 || response_.is_uncertain() || delay_.was_late())
    return;
  const auto verdict = reckoning_.judge(*estimate_, trajectory_.airspace(), now_s - poses_.fused_valid_at_s(),
                                        settings_.limits.dead_reckoning_s);
  dead_reckons_ = verdict != DeadReckoning::Verdict::stop;
  status_.must_turn_back = verdict == DeadReckoning::Verdict::turn_back;
}

bool FlightCore::has_pose(double now_s) const { return estimate_ && poses_.flight_problem(now_s) == Reason::none; }

bool FlightCore::is_seen_on_floor(double now_s) const {
  const std::optional<double> height_m = poses_.resting_height_m(now_s);
  return height_m && take_off_height_m_ && std::abs(*height_m - *take_off_height_m_) < kOnFloorM;
}

void FlightCore::relaunch(const Launch& launch) {
  relaunch_ = launch.transition;
  sequencer_.resume(launch.sdk_version);
  poses_.resume(launch.frame_rate);
  shutting_down_ = launch.shutting_down;
}

void FlightCore::add_ground_conditions(double now_s, Conditions& conditions) {
  const Reason blocker = status_.blocker = take_off_problem(now_s);
  if (blocker != Reason::shutting_down)
    conditions.set(blocker == Reason::no_reply ? Reason::no_reply : Reason::connected);
  conditions.set(blocker == Reason::none ? Reason::checks_passed : Reason::check_failed);
  conditions.set(Reason::found_airborne, drone_.motors_ran_at_s() > grounded_at_s_);
  if (may_auto_start_ && status_.state == State::ready && blocker == Reason::none) {
    status_.auto_start_in_s = std::max(0.0, entered_at_s_ + settings_.auto_start_delay_s - now_s);
    conditions.set(Reason::started, status_.auto_start_in_s == 0.0);
  }
}

void FlightCore::add_air_conditions(double now_s, Conditions& conditions) {
  conditions.set(Reason::down, sequencer_.landing_finished(now_s, drone_, is_seen_on_floor(now_s)));
  conditions.set(Reason::link_lost, !drone_.streaming(now_s));
  conditions.set(Reason::shutting_down, shutting_down_);
  if (const auto& drone = drone_.latest()) {
    conditions.set(Reason::battery_low, drone->battery_percent < settings_.limits.land_battery_percent);
  }
  conditions.set(Reason::overheated, heat_.is_overheated());
  const bool motors_cut = status_.reason == Reason::crashed || status_.reason == Reason::motors_stopped;
  conditions.set(Reason::crashed, drone_.is_on_its_back() && !motors_cut && !flip_.is_under_way(now_s));
  conditions.set(Reason::take_off_refused, sequencer_.take_off_refused(now_s, drone_));
  conditions.set(Reason::take_off_timed_out, sequencer_.take_off_timed_out(now_s));
  conditions.set(Reason::airborne, sequencer_.take_off_finished(now_s, drone_));
  conditions.set(Reason::landed_itself, drone_.is_down(now_s, kNever) && !drone_.is_high() && !drone_.is_on_its_back());
  conditions.set(hold_ ? Reason::hold_requested : Reason::resumed);

  if (!dead_reckons_) conditions.set(estimate_ ? poses_.flight_problem(now_s) : Reason::pose_lost);
  conditions.set(Reason::pose_regained, poses_.has_recovered(now_s) && !flip_.is_under_way(now_s));
  if (status_.state == State::blind && flip_.is_under_way(now_s)) entered_at_s_ = now_s;
  // Counted from the stop, so that a pose that returns at the last moment has a few frames to prove itself.
  conditions.set(Reason::blind_too_long, now_s - entered_at_s_ > settings_.limits.blind_land_s);
  if (!estimate_) return;
  conditions.set(Reason::outside_fence, !in_fence(estimate_->position.head<3>()));
  if (!follower_) return;
  conditions.set(Reason::off_course, response_.is_reversed() || response_.is_contrary(now_s) ||
                                         follower_->path_error_m(*estimate_) > kOffCourseM + reckoning_.allowance_m() ||
                                         estimate_->drift.head<3>().norm() > kOffCourseDriftM_S);
  conditions.set(Reason::no_progress, follower_->is_stuck());
  conditions.set(Reason::route_complete, trajectory_.lands && follower_->complete());
}

void FlightCore::enter(double now_s, Transition transition) {
  const State from = std::exchange(status_.state, transition.to);
  // These two say only that time has passed; the cause is the one already given.
  if (transition.reason != Reason::down && transition.reason != Reason::blind_too_long)
    status_.reason = transition.reason == Reason::route_complete ? trajectory_.ending : transition.reason;
  const double spent_s = now_s - std::exchange(entered_at_s_, now_s);
  sequencer_.enter(now_s, transition.to, transition.reason);

  if (is_on_ground(from) && !is_on_ground(transition.to)) delay_ = {};
  if (transition.reason == Reason::flipping) {
    flip_ = Flip(now_s, flip_direction_);
    estimator_.doubt_position();
  }
  if (transition.to == State::taking_off) {
    heat_ = {};
    response_ = {};
    reckoning_ = {};
    status_.home.reset();
    take_off_place_ = has_pose(now_s) ? std::optional<Eigen::Vector2d>(estimate_->position.head<2>()) : std::nullopt;
    drone_.forget_velocity_sign();
  }
  if (transition.to == State::taking_off || transition.to == State::landing) {
    may_auto_start_ = hold_ = above_fence_floor_ = false;
    steered_s_ = 0.0;
    if (from != State::landing) guide_ = LandingGuide();
    if (transition.reason == Reason::route_complete) guide_ = LandingGuide(follower_->reference().position.head<2>());
    follower_.reset();
    if (is_on_ground(from) && !has_pose(now_s)) estimator_.forget();
    if (is_on_ground(from) && (!has_pose(now_s) || transition.to == State::landing)) take_off_height_m_.reset();
    if (transition.to == State::taking_off) estimator_.set_mode(Estimator::Mode::uncommanded);
  } else if (transition.to == State::landed) {
    grounded_at_s_ = now_s;
    estimator_.set_mode(Estimator::Mode::grounded);
  } else if (from == State::blind && follower_) {
    follower_->rejoin(*estimate_, spent_s);
  }
}

Steering FlightCore::fly(double dt, const Estimate& estimate) {
  if (!follower_) {
    follower_.emplace(trajectory_, settings_, estimate);
    estimator_.set_mode(Estimator::Mode::steered);
    status_.home = estimate.position;
    if (take_off_place_) status_.home->head<2>() = *take_off_place_;
  }
  above_fence_floor_ = above_fence_floor_ || estimate.position.z() > trajectory_.fence.min().z() + 0.1;

  const Eigen::Vector3d rest = estimate.resting_position(estimate.lag_s.x());
  // It brakes if either end of that coast is outside.
  status_.braking_for_fence =
      !in_fence(estimate.position_ahead.head<3>()) || !in_fence(rest) || coasts_into_obstacle(rest);
  if (status_.braking_for_fence) follower_->brake(estimate);
  if (!dead_reckons_) {
    steered_s_ += dt;
    reckoning_.on_pose(dt, estimate);
  }
  const double max_m_s = kCautiousM_S * std::max(1.0, 1.0 + steered_s_ - kCautiousS);
  follower_->advance(dt, estimate, hold_, max_m_s);
  const Steering steering =
      steer_inside(follower_->reference(), estimate, rest, response_.is_uncertain() ? kCautiousM_S : max_m_s);
  return dead_reckons_ ? reckoning_.on_blank(steering, estimate) : steering;
}

Steering FlightCore::steer_inside(const Reference& reference, const Estimate& estimate, const Eigen::Vector3d& rest,
                                  double max_m_s) const {
  Steering steering = steer(reference, estimate, settings_, max_m_s);
  // The Tello holds its last sticks if the link or the daemon fails. They must not take it out of its room too soon.
  Eigen::Vector3d held = Eigen::Vector3d::Zero();
  held.head<2>() = estimate.gain.x() * steering.setpoint.head<2>();
  const double room_s = trajectory_.airspace().room_along(rest, held, kOutageS);
  if (room_s >= kOutageS) return steering;
  const double allowed_m_s = steering.setpoint.head<2>().norm() * room_s / kOutageS;
  return steer(reference, estimate, settings_, std::min(max_m_s, std::max(allowed_m_s, kMinAuthorityM_S)));
}

Steering FlightCore::guard_take_off(double now_s) const {
  const Airspace airspace = trajectory_.airspace();
  if (!has_pose(now_s) || !drone_.is_high() || sequencer_.cuts_motors() || sequencer_.landing().is_sinking(now_s) ||
      !LandingGuide::coasts_towards_fence(*estimate_, airspace))
    return {};
  const Eigen::Vector3d rest = estimate_->resting_position(kTakeOffDriftS);
  Axes velocity = Axes::Zero();
  velocity.head<2>() = (airspace.nearest_inside(rest, kTakeOffMarginM) - rest).head<2>() / kTakeOffReturnS;
  return sticks_for(velocity, *estimate_, settings_, kGuardM_S);
}

Steering FlightCore::land(double now_s) {
  const bool is_seen = has_pose(now_s) && !flip_.is_under_way(now_s);
  Estimate estimate = estimate_.value_or(Estimate{});
  response_.correct(now_s, estimate);
  const Airspace airspace = trajectory_.airspace();
  sequencer_.update_landing(now_s, drone_, is_seen && LandingGuide::coasts_towards_fence(estimate, airspace));
  // A drone that stays up after `land` may drift for a long time, so it is worth moving by dead reckoning. That needs
  // the Tello's own sensors, sticks whose sign has never changed, and light, or the Tello could not stop again.
  // Rejected poses and a frozen camera give no reason to think it is dark.
  const Reason problem = poses_.flight_problem(now_s);
  const bool may_dead_reckon = estimate_ && drone_.streaming(now_s) && response_.sign_changes() == 0 &&
                               !estimator_.doubts_position() &&
                               (problem == Reason::pose_rejected || problem == Reason::camera_frozen);
  if (response_.is_contrary(now_s) || !(is_seen || may_dead_reckon) || !sequencer_.may_steer_landing(now_s)) return {};
  const auto reference =
      guide_.reference(estimate, airspace, sequencer_.landing().way(), is_seen, response_.sign_changes());
  const bool is_cautious = sequencer_.approaches() || response_.is_uncertain() || !is_seen;
  return reference ? steer(*reference, estimate, settings_, is_cautious ? kCautiousM_S : kGuardM_S) : Steering{};
}

Steering FlightCore::steering(double now_s, double dt) {
  if (sequencer_.is_taking_off(now_s)) {
    const Steering guard = guard_take_off(now_s);
    if (status_.state == State::landing) sequencer_.update_landing(now_s, drone_, guard.sticks != Sticks{});
    return guard;
  }
  if (status_.state == State::landing) return land(now_s);
  // A take-off can end with no pose. The next tick then goes blind; this one must not steer.
  const bool flies = status_.state == State::flying || status_.state == State::holding;
  return flies && (has_pose(now_s) || dead_reckons_) ? fly(dt, *estimate_) : Steering{};
}

bool FlightCore::may_approach(double now_s, const Conditions& conditions) const {
  for (const Reason trouble :
       {Reason::land_requested, Reason::shutting_down, Reason::link_lost, Reason::battery_low, Reason::overheated}) {
    if (conditions.has(trouble)) return false;
  }
  return has_pose(now_s) && guide_.place() && !response_.is_reversed() &&
         drone_.latest()->clearance_m.value_or(0.0) > kHandOverM &&
         (estimate_->position.head<2>() - *guide_.place()).norm() < kMaxApproachErrorM;
}

void FlightCore::watch_response(double now_s, double dt, const Steering& output) {
  if (now_s - drone_.heard_at_s() > kLinkSilenceS || flip_.is_under_way(now_s)) response_.on_link_silent();
  if (estimate_ && !is_on_ground(status_.state)) response_.on_tick(now_s, dt, output, *estimate_);
  Axes setpoint = output.setpoint;
  if (response_.is_reversed()) setpoint.head<2>() *= -1.0;
  estimator_.on_setpoint(now_s, setpoint);
}

Commands FlightCore::tick(double now_s) {
  const double dt = std::clamp(now_s - status_.time_s, 0.2 * kTickS, 3.0 * kTickS);
  status_.time_s = now_s;
  status_.blocker = Reason::none;
  status_.auto_start_in_s.reset();
  status_.braking_for_fence = false;
  estimate_ = estimator_.estimate(now_s);
  judge_dead_reckoning(now_s);

  Conditions conditions = std::exchange(requested_, {});
  if (is_on_ground(status_.state)) {
    add_ground_conditions(now_s, conditions);
  } else {
    add_air_conditions(now_s, conditions);
  }
  const auto transition = relaunch_ ? std::exchange(relaunch_, std::nullopt) : next_state(status_.state, conditions);
  if (transition) enter(now_s, *transition);
  if (!is_on_ground(status_.state)) status_.blocker = Reason::none;
  if (sequencer_.approaches() && !may_approach(now_s, conditions)) sequencer_.end_approach(now_s);
  if (status_.state == State::landing && !sequencer_.approaches()) estimator_.set_mode(Estimator::Mode::uncommanded);

  const Steering output = steering(now_s, dt);
  // Sticks that the Tello may ignore would spoil what is learnt of its response.
  watch_response(now_s, dt, sequencer_.is_taking_off(now_s) ? Steering{} : output);
  status_.sticks = output.sticks;
  Commands commands = sequencer_.commands(now_s, drone_, status_.sticks);
  if (const auto flip = flip_.take_command()) commands.add(*flip);
  report(now_s);
  return commands;
}

Conditions FlightCore::warnings() const {
  Conditions warnings;
  warnings.set(Reason::lens_wrong, poses_.latest().suspects.lens);
  warnings.set(Reason::map_wrong, poses_.latest().suspects.map);
  warnings.set(Reason::too_dark, poses_.latest().suspects.light);
  warnings.set(Reason::mount_wrong,
               estimate_ && std::abs(estimate_->mount_yaw_rad) - kWrongMountSigmas * estimate_->mount_yaw_sigma_rad >
                                kWrongMountRad);
  warnings.set(Reason::running_hot,
               drone_.streaming(status_.time_s) && drone_.latest()->temperature_c >= HeatWatch::kWarningC);
  warnings.set(Reason::land_ignored, sequencer_.land_was_ignored());
  warnings.set(Reason::dead_reckoning, dead_reckons_);
  warnings.set(Reason::slow_link, delay_.was_late());
  warnings.set(status_.stabilised_camera ? Reason::camera_is_stabilised : Reason::camera_is_rigid,
               status_.stabilised_camera != settings_.stabilised_camera);
  return warnings;
}

void FlightCore::report_trajectory() {
  status_.waypoint = follower_ ? follower_->waypoint() : std::nullopt;
  status_.lap = follower_ ? follower_->lap() : 0;
  status_.target_yaw_rad = follower_ ? follower_->reference().position[kYaw] : 0.0;
  status_.goal = follower_ ? follower_->goal() : std::nullopt;
  status_.at_waypoint = follower_ && follower_->has_arrived();
  status_.trajectory_complete = follower_ && follower_->complete();
  status_.min_time_left_s = follower_ ? follower_->min_time_left_s() : 0.0;
  status_.setpoint = follower_ ? std::optional(follower_->setpoint()) : std::nullopt;
  status_.target = follower_ ? std::optional<Eigen::Vector3d>(follower_->reference().position.head<3>()) : std::nullopt;
}

void FlightCore::report(double now_s) {
  status_.estimate = dead_reckons_ || now_s - poses_.fused_at_s() <= kStaleEstimateS ? estimate_ : std::nullopt;
  status_.fix = now_s - poses_.arrived_at_s() <= kStaleEstimateS ? std::optional(poses_.latest()) : std::nullopt;
  status_.fix_latency_s = poses_.arrived_at_s() - poses_.latest().exposed_at_s;
  status_.frame_rate = poses_.frame_rate(now_s);
  report_trajectory();
  status_.path_error_m.reset();
  if (follower_ && status_.estimate) status_.path_error_m = follower_->path_error_m(*status_.estimate);
  status_.stabilised_camera = stabilisation_.is_stabilised().value_or(settings_.stabilised_camera);
  // The allowance for a shifted crop costs a rigid camera a little accuracy, so only a Tello's own camera has it before
  // the flight has shown a need.
  const bool may_shift = status_.stabilised_camera || (settings_.uses_tello_camera && !stabilisation_.is_stabilised());
  status_.max_crop_shift_rad = may_shift && !is_on_ground(status_.state) ? stabilisation_.recent_tilt_rad() : 0.0;
  status_.blind_landing_in_s.reset();
  if (status_.state == State::blind && status_.reason != Reason::flipping)
    status_.blind_landing_in_s = std::max(0.0, entered_at_s_ + settings_.limits.blind_land_s - now_s);
  status_.has_flipped = flip_.was_flown();
  status_.warnings = warnings();
  status_.velocity_sign = drone_.velocity_sign();
  status_.drone = drone_.latest();
  status_.link_age_s = now_s - drone_.heard_at_s();
  status_.sdk_version = sequencer_.sdk_version();
  status_.drone_error = ShortText(sequencer_.last_error());
}

}  // namespace tellonav
