// The model of flight/settings.h is driven by the logged sticks. What it leaves of the measured path is drift and
// noise, which a small Kalman filter whitens; least squares on that is not misled by the controller's own feedback.
#include "flight_log/dynamics_fit.h"

#include <fmt/core.h>

#include "geometry/angles.h"
#include "npnp/cholesky.h"

namespace tellonav {
namespace {

constexpr int kParameters = 5;
using Parameters = Eigen::Matrix<double, kParameters, 1>;  // Gain, lag, delay, dead band, and a turn of the heading.

constexpr double kModelStepS = 0.025;
constexpr double kDeadBandSigma = 3.0;

struct Axis {
  double drift;  // Its wander in a second, and the position's own.
  double wander;
  double noise;
};

struct Experiment {
  struct Push {
    double time_s;
    Eigen::Vector2d sticks;
    double yaw_rad;
  };
  struct TrackObservation {
    double time_s;
    Eigen::Vector2d position;
    double variance;
  };

  Axis axis;
  std::vector<Push> pushes;
  std::vector<TrackObservation> seen;

  /// The model's position at each step from the first push.
  std::vector<Eigen::Vector2d> simulate(const Parameters& p) const {
    const auto demand_at = [&](std::size_t i) -> Eigen::Vector2d {
      const Eigen::Array2d sticks = pushes[i].sticks;
      return p[0] * sticks.sign() * (sticks.abs() - p[3]).max(0.0);
    };
    std::vector<Eigen::Vector2d> path{Eigen::Vector2d::Zero()};
    Eigen::Vector2d velocity = Eigen::Vector2d::Zero();
    const double share = 1.0 - std::exp(-kModelStepS / p[1]);
    std::size_t acting = 0;
    std::size_t now = 0;
    for (int step = 0; pushes[0].time_s + step * kModelStepS <= seen.back().time_s + kModelStepS; ++step) {
      const double time_s = pushes[0].time_s + step * kModelStepS;
      const double sent_s = time_s - p[2];
      while (now + 1 < pushes.size() && pushes[now + 1].time_s <= time_s) ++now;
      while (acting + 1 < pushes.size() && pushes[acting + 1].time_s <= sent_s) ++acting;
      // The part of this step in which the next sticks already act keeps the cost smooth in the delay.
      const std::size_t next = std::min(acting + 1, pushes.size() - 1);
      const double late = std::clamp((sent_s + kModelStepS - pushes[next].time_s) / kModelStepS, 0.0, 1.0);
      const Eigen::Vector2d demand =
          Eigen::Rotation2Dd(pushes[now].yaw_rad + p[4]) * ((1.0 - late) * demand_at(acting) + late * demand_at(next));
      const Eigen::Vector2d change = share * (demand - velocity);
      path.emplace_back(path.back() + kModelStepS * (velocity + 0.5 * change));
      velocity += change;
    }
    return path;
  }

  /// Each of variance one, if the model and the noise are as assumed.
  std::vector<double> surprises(const Parameters& p) const {
    const std::vector<Eigen::Vector2d> path = simulate(p);
    Eigen::Matrix2d state = Eigen::Matrix2d::Zero();  // Offset and drift, for each of the two axes.
    Eigen::Matrix2d covariance = Eigen::Vector2d(1e8, 25.0 * axis.drift * axis.drift).asDiagonal();
    std::vector<double> errors;
    double last_s = seen[0].time_s;
    for (const TrackObservation& s : seen) {
      const double dt = s.time_s - std::exchange(last_s, s.time_s);
      const Eigen::Matrix2d advance{{1.0, dt}, {0.0, 1.0}};
      state = advance * state;
      covariance = advance * covariance * advance.transpose();
      covariance.diagonal() += dt * Eigen::Vector2d(axis.wander * axis.wander, axis.drift * axis.drift);
      const double at = (s.time_s - pushes[0].time_s) / kModelStepS;
      const auto step = static_cast<std::size_t>(at);
      const Eigen::Vector2d error =
          s.position - path[step] - (at - std::floor(at)) * (path[step + 1] - path[step]) - state.row(0).transpose();
      const double variance = covariance(0, 0) + s.variance + axis.noise * axis.noise;
      const Eigen::Vector2d weights = covariance.col(0) / variance;
      state += weights * error.transpose();
      covariance -= variance * weights * weights.transpose();
      for (const double e : error) errors.push_back(e / std::sqrt(variance));
    }
    return errors;
  }
};

struct Fitted {
  Parameters value;
  Parameters sigma = Parameters::Constant(1e9);
  double cost = 1e300;
};

/// Gauss-Newton, with a weak pull of the dead band to its usual width.
Fitted descend_from(const Experiment& experiment, Parameters p, const AxisResponse& usual) {
  const Parameters least(0.1 * usual.gain, 0.05, 0.0, 0.0, -0.7);
  const Parameters most(3.0 * usual.gain, 3.0, 1.0, 10.0, 0.7);
  const Parameters nudge(0.01 * usual.gain, 0.01, 0.01, 0.1, 0.002);
  Fitted best{p};
  Parameters step = Parameters::Zero();
  for (int round = 0; round < 25; ++round, p = (best.value + step).cwiseMax(least).cwiseMin(most)) {
    const std::vector<double> errors = experiment.surprises(p);
    const double off_usual = (p[3] - usual.dead_band) / kDeadBandSigma;
    double cost = off_usual * off_usual;
    for (const double e : errors) cost += e * e;
    if (!(cost < best.cost)) {
      step *= 0.3;
      continue;
    }
    std::array<std::vector<double>, kParameters> nudged;
    for (int k = 0; k < kParameters; ++k) nudged[k] = experiment.surprises(p + nudge[k] * Parameters::Unit(k));
    Eigen::Matrix<double, kParameters, kParameters> hessian =
        Parameters(1e-9, 1e-9, 1e-9, std::pow(nudge[3] / kDeadBandSigma, 2), 1e-9).asDiagonal();
    Parameters gradient(0, 0, 0, off_usual * nudge[3] / kDeadBandSigma, 0);
    for (std::size_t i = 0; i < errors.size(); ++i) {
      Parameters row;
      for (int k = 0; k < kParameters; ++k) row[k] = nudged[k][i] - errors[i];
      hessian += row * row.transpose();
      gradient += errors[i] * row;
    }
    npnp::detail::Cholesky<kParameters> factor;
    if (!factor.factor(hessian)) break;
    const bool settled = best.cost - cost < 0.01;
    const double spread = std::max(1.0, std::sqrt(cost / static_cast<double>(errors.size())));
    best = {p, spread * nudge.cwiseProduct(factor.inverse_factor().colwise().norm().transpose()), cost};
    step = -nudge.cwiseProduct(factor.solve(gradient));
    if (settled) break;
  }
  return best;
}

std::optional<AxisResponse> fit_axis(const Experiment& experiment, const AxisResponse& usual,
                                     DynamicsFit* turn = nullptr) {
  if (experiment.seen.size() < 60) return std::nullopt;
  Fitted best;
  for (const double slowness : {1.0, 2.0}) {
    const Fitted fit = descend_from(
        experiment, {usual.gain, slowness * usual.lag_s, usual.delay_s / slowness, usual.dead_band, 0.0}, usual);
    if (fit.cost < best.cost) best = fit;
  }
  const Parameters& p = best.value;
  const bool firm = best.cost < 1e300 && best.sigma[0] < 0.1 * p[0] && best.sigma[1] < 0.1 * p[1] + 0.04 &&
                    best.sigma[2] < 0.05 && p[0] > 0.2 * usual.gain && p[0] < 3.0 * usual.gain;
  if (firm && turn != nullptr) {
    turn->mount_yaw_rad = -p[4];
    turn->mount_yaw_sigma_rad = best.sigma[4];
  }
  return firm ? std::optional(AxisResponse{p[0], p[1], p[2], p[3]}) : std::nullopt;
}

}  // namespace

DynamicsFit fit_dynamics(const Replay& flight) {
  Experiment horizontal{{0.014, 0.004, 0.004}};
  Experiment vertical{{0.008, 0.004, 0.003}};
  Experiment yaw{{radians(0.3), radians(0.4), radians(0.1)}};
  // From the end of the take-off to the start of the landing.
  for (const records::Tick& tick : flight.ticks) {
    if (tick.state < State::flying || tick.state > State::blind || !std::isfinite(tick.position[kYaw])) continue;
    if (!yaw.pushes.empty() && !(tick.time_s > yaw.pushes.back().time_s && tick.time_s < yaw.pushes[0].time_s + 1800.0))
      break;
    const Sticks& s = tick.sticks;
    horizontal.pushes.push_back({tick.time_s, {s.forward, s.left}, 0.0});
    vertical.pushes.push_back({tick.time_s, {s.up, 0}, 0.0});
    yaw.pushes.push_back({tick.time_s, {s.turn_left, 0}, 0.0});
  }
  const Pose camera_T_body = flight.settings.body_T_camera.inverse();
  double yaw_rad = 0.0;
  for (const records::FixIn& logged : flight.fixes) {
    const Fix& fix = logged.value;
    const double time_s = fix.exposed_at_s;
    if (fix.status != FixStatus::ok || fix.repeated || yaw.pushes.empty()) continue;
    if (time_s <= (yaw.seen.empty() ? yaw.pushes[0].time_s : yaw.seen.back().time_s) ||
        time_s > yaw.pushes.back().time_s)
      continue;
    const Pose body = fix.world_T_camera * camera_T_body;
    yaw_rad += wrap_angle(yaw_of(body.linear()) - yaw_rad);
    horizontal.seen.push_back(
        {time_s, body.translation().head<2>(), 0.5 * (fix.covariance(0, 0) + fix.covariance(1, 1))});
    vertical.seen.push_back({time_s, {body.translation().z(), 0.0}, fix.covariance(2, 2)});
    yaw.seen.push_back({time_s, {yaw_rad, 0.0}, fix.covariance(5, 5)});
  }
  // A tick's own heading allows for part of the mount's error, so the sticks' are taken from the fixes.
  auto seen = yaw.seen.begin();
  for (Experiment::Push& push : horizontal.pushes) {
    if (seen == yaw.seen.end()) break;
    while (seen + 1 != yaw.seen.end() && seen->time_s < push.time_s) ++seen;
    push.yaw_rad = seen->position.x();
  }
  const Dynamics usual;
  DynamicsFit fit{.vertical = fit_axis(vertical, usual.vertical), .yaw = fit_axis(yaw, usual.yaw)};
  fit.horizontal = fit_axis(horizontal, usual.horizontal, &fit);
  return fit;
}

std::string format_response(const AxisResponse& response, double unit) {
  return fmt::format("{{gain: {:.2f}, lag_s: {:.2f}, delay_s: {:.2f}, dead_band: {:.1f}}}", response.gain / unit,
                     response.lag_s, response.delay_s, response.dead_band);
}

std::string dynamics_advice(const DynamicsFit& fit) {
  const auto line = [](const char* name, const std::optional<AxisResponse>& r, double unit, const char* remedy) {
    if (!r) return fmt::format("  # {}: too little motion to tell. Fly {}.\n", name, remedy);
    return fmt::format("  {}: {}\n", name, format_response(*r, unit));
  };
  return "# Fitted from this flight. Put these lines in the configuration.\ndynamics:\n" +
         line("horizontal", fit.horizontal, 0.01, "several legs of a metre or more") +
         line("vertical", fit.vertical, 0.01, "some climbs and descents") +
         line("yaw", fit.yaw, radians(1.0), "some turns");
}

}  // namespace tellonav
