// System identification by the prediction-error method. The model of flight/settings.h is driven by the logged sticks.
// The difference from the measured path is drift and noise, which a small Kalman filter turns into white innovations.
// Gauss-Newton minimises their squares. Unlike a plain fit to the path, this is not biased by the controller's
// feedback.
#include "flight_log/dynamics_fit.h"

#include <fmt/core.h>

#include "geometry/angles.h"
#include "npnp/cholesky.h"

namespace tellonav {
namespace {

constexpr int kParameters = 5;
using Parameters = Eigen::Matrix<double, kParameters, 1>;  // Gain, lag, delay, dead band and yaw offset.

constexpr double kModelStepS = 0.025;         // Half a control tick.
constexpr double kDeadBandSigma = 3.0;        // Of the prior. Real flights fit dead bands of 0 to 6 about equally well.
constexpr std::size_t kMinObservations = 60;  // A guess: two seconds of video.

/// Standard deviations, in metres or radians.
struct NoiseModel {
  double drift_walk;     // The random walk of the drift velocity in one second.
  double position_walk;  // The random walk of the position in one second.
  double measurement;    // Added to each fix's own uncertainty.
};

struct Experiment {
  struct Input {
    double time_s;
    Eigen::Vector2d sticks;
    double yaw_rad;
  };
  struct Observation {
    double time_s;
    Eigen::Vector2d position;
    double variance;
  };

  NoiseModel noise;
  std::vector<Input> inputs;
  std::vector<Observation> observations;
  FixFilter chosen;  // If it is set, only these observations give innovations. The filter uses them all.

  /// The model's position at each step from the first input.
  std::vector<Eigen::Vector2d> simulate(const Parameters& p) const {
    const auto setpoint_at = [&](std::size_t i) -> Eigen::Vector2d {
      const Eigen::Array2d sticks = inputs[i].sticks;
      return p[0] * sticks.sign() * (sticks.abs() - p[3]).max(0.0);
    };
    std::vector<Eigen::Vector2d> path{Eigen::Vector2d::Zero()};
    Eigen::Vector2d velocity = Eigen::Vector2d::Zero();
    const double share = 1.0 - std::exp(-kModelStepS / p[1]);
    std::size_t acting = 0;
    std::size_t now = 0;
    for (int step = 0; inputs[0].time_s + step * kModelStepS <= observations.back().time_s + kModelStepS; ++step) {
      const double time_s = inputs[0].time_s + step * kModelStepS;
      const double sent_s = time_s - p[2];
      while (now + 1 < inputs.size() && inputs[now + 1].time_s <= time_s) ++now;
      while (acting + 1 < inputs.size() && inputs[acting + 1].time_s <= sent_s) ++acting;
      // The next sticks may start to act within this step. Blending them in keeps the cost smooth in the delay.
      const std::size_t next = std::min(acting + 1, inputs.size() - 1);
      const double next_share = std::clamp((sent_s + kModelStepS - inputs[next].time_s) / kModelStepS, 0.0, 1.0);
      const Eigen::Vector2d setpoint = Eigen::Rotation2Dd(inputs[now].yaw_rad + p[4]) *
                                       ((1.0 - next_share) * setpoint_at(acting) + next_share * setpoint_at(next));
      const Eigen::Vector2d change = share * (setpoint - velocity);
      path.emplace_back(path.back() + kModelStepS * (velocity + 0.5 * change));
      velocity += change;
    }
    return path;
  }

  /// The normalised innovations. Each has a variance of one if the model and the noise are as assumed.
  std::vector<double> innovations(const Parameters& p) const {
    const std::vector<Eigen::Vector2d> path = simulate(p);
    Eigen::Matrix2d state = Eigen::Matrix2d::Zero();  // Offset and drift, for each of the two axes.
    Eigen::Matrix2d covariance = Eigen::Vector2d(1e8, 25.0 * noise.drift_walk * noise.drift_walk).asDiagonal();
    std::vector<double> errors;
    double last_s = observations[0].time_s;
    for (const Observation& s : observations) {
      const double dt = s.time_s - std::exchange(last_s, s.time_s);
      const Eigen::Matrix2d transition{{1.0, dt}, {0.0, 1.0}};
      state = transition * state;
      covariance = transition * covariance * transition.transpose();
      covariance.diagonal() +=
          dt * Eigen::Vector2d(noise.position_walk * noise.position_walk, noise.drift_walk * noise.drift_walk);
      const double at = (s.time_s - inputs[0].time_s) / kModelStepS;
      const auto step = static_cast<std::size_t>(at);
      const Eigen::Vector2d error =
          s.position - path[step] - (at - std::floor(at)) * (path[step + 1] - path[step]) - state.row(0).transpose();
      const double variance = covariance(0, 0) + s.variance + noise.measurement * noise.measurement;
      const Eigen::Vector2d kalman_gain = covariance.col(0) / variance;
      state += kalman_gain * error.transpose();
      covariance -= variance * kalman_gain * kalman_gain.transpose();
      if (chosen && !chosen(s.time_s)) continue;
      for (const double e : error) errors.push_back(e / std::sqrt(variance));
    }
    return errors;
  }
};

struct AxisFit {
  Parameters value;
  Parameters sigma = Parameters::Constant(1e9);
  double cost = 1e300;
};

/// Minimises from `p`, with a Jacobian by finite differences and a weak prior on the dead band.
AxisFit gauss_newton(const Experiment& experiment, Parameters p, const AxisResponse& nominal) {
  const Parameters lower(0.1 * nominal.gain, 0.05, 0.0, 0.0, -0.7);
  const Parameters upper(3.0 * nominal.gain, 3.0, 1.0, 10.0, 0.7);
  const Parameters delta(0.01 * nominal.gain, 0.01, 0.01, 0.1, 0.002);
  AxisFit best{p};
  Parameters step = Parameters::Zero();
  for (int iteration = 0; iteration < 25; ++iteration, p = (best.value + step).cwiseMax(lower).cwiseMin(upper)) {
    const std::vector<double> errors = experiment.innovations(p);
    const double prior_residual = (p[3] - nominal.dead_band) / kDeadBandSigma;
    double cost = prior_residual * prior_residual;
    for (const double e : errors) cost += e * e;
    if (!(cost < best.cost)) {
      step *= 0.3;
      continue;
    }
    std::array<std::vector<double>, kParameters> perturbed;
    for (int k = 0; k < kParameters; ++k) perturbed[k] = experiment.innovations(p + delta[k] * Parameters::Unit(k));
    Eigen::Matrix<double, kParameters, kParameters> hessian =
        Parameters(1e-9, 1e-9, 1e-9, std::pow(delta[3] / kDeadBandSigma, 2), 1e-9).asDiagonal();
    Parameters gradient(0, 0, 0, prior_residual * delta[3] / kDeadBandSigma, 0);
    for (std::size_t i = 0; i < errors.size(); ++i) {
      Parameters row;
      for (int k = 0; k < kParameters; ++k) row[k] = perturbed[k][i] - errors[i];
      hessian += row * row.transpose();
      gradient += errors[i] * row;
    }
    npnp::detail::Cholesky<kParameters> factor;
    if (!factor.factor(hessian)) break;
    const bool converged = best.cost - cost < 0.01;
    const double sigma_scale = std::max(1.0, std::sqrt(cost / static_cast<double>(errors.size())));
    best = {p, sigma_scale * delta.cwiseProduct(factor.inverse_factor().colwise().norm().transpose()), cost};
    step = -delta.cwiseProduct(factor.solve(gradient));
    if (converged) break;
  }
  return best;
}

std::optional<AxisResponse> fit_axis(const Experiment& experiment, const AxisResponse& nominal,
                                     DynamicsFit* turn = nullptr) {
  if (experiment.observations.size() < kMinObservations) return std::nullopt;
  AxisFit best;
  for (const double slowness : {1.0, 2.0}) {
    const AxisFit fit = gauss_newton(
        experiment, {nominal.gain, slowness * nominal.lag_s, nominal.delay_s / slowness, nominal.dead_band, 0.0},
        nominal);
    if (fit.cost < best.cost) best = fit;
  }
  const Parameters& p = best.value;
  // A fit is given only if it is certain enough to improve on the defaults. These limits are guesses.
  const bool is_certain = best.cost < 1e300 && best.sigma[0] < 0.1 * p[0] && best.sigma[1] < 0.1 * p[1] + 0.04 &&
                          best.sigma[2] < 0.05 && p[0] > 0.2 * nominal.gain && p[0] < 3.0 * nominal.gain;
  const bool is_valid = experiment.chosen ? best.cost < 1e300 : is_certain;
  if (is_valid && turn != nullptr) {
    turn->mount_yaw_rad = -p[4];
    turn->mount_yaw_sigma_rad = best.sigma[4];
  }
  return is_valid ? std::optional(AxisResponse{p[0], p[1], p[2], p[3]}) : std::nullopt;
}

/// Of the horizontal, vertical and yaw axes.
std::array<Experiment, 3> experiments_of(const Replay& flight, const FixFilter& chosen) {
  // The noise levels are guesses of the same size as the estimator's.
  Experiment horizontal{{0.014, 0.004, 0.004}};
  Experiment vertical{{0.008, 0.004, 0.003}};
  Experiment yaw{{radians(0.3), radians(0.4), radians(0.1)}};
  // From the end of the take-off to the start of the landing.
  for (const records::Tick& tick : flight.ticks) {
    if (tick.state < State::flying || tick.state > State::blind || !std::isfinite(tick.position[kYaw])) continue;
    if (!yaw.inputs.empty() && !(tick.time_s > yaw.inputs.back().time_s && tick.time_s < yaw.inputs[0].time_s + 1800.0))
      break;
    const Sticks& s = tick.sticks;
    horizontal.inputs.push_back({tick.time_s, {s.forward, s.left}, 0.0});
    vertical.inputs.push_back({tick.time_s, {s.up, 0}, 0.0});
    yaw.inputs.push_back({tick.time_s, {s.turn_left, 0}, 0.0});
  }
  const Pose camera_T_body = flight.settings.body_T_camera.inverse();
  double yaw_rad = 0.0;
  for (const LoggedPose& fix : flight.poses) {
    const double time_s = fix.exposed_at_s;
    if (yaw.inputs.empty()) continue;
    if (time_s <= (yaw.observations.empty() ? yaw.inputs[0].time_s : yaw.observations.back().time_s) ||
        time_s > yaw.inputs.back().time_s)
      continue;
    const Pose body = fix.world_T_camera * camera_T_body;
    yaw_rad += wrap_angle(yaw_of(body.linear()) - yaw_rad);
    horizontal.observations.push_back(
        {time_s, body.translation().head<2>(), 0.5 * (fix.variances[0] + fix.variances[1])});
    vertical.observations.push_back({time_s, {body.translation().z(), 0.0}, fix.variances[2]});
    yaw.observations.push_back({time_s, {yaw_rad, 0.0}, fix.variances[5]});
  }
  // A tick's heading is already corrected for part of the mount's error, so the headings are taken from the fixes.
  auto heading = yaw.observations.begin();
  for (Experiment::Input& input : horizontal.inputs) {
    if (heading == yaw.observations.end()) break;
    while (heading + 1 != yaw.observations.end() && heading->time_s < input.time_s) ++heading;
    input.yaw_rad = heading->position.x();
  }
  horizontal.chosen = vertical.chosen = yaw.chosen = chosen;
  return {std::move(horizontal), std::move(vertical), std::move(yaw)};
}

}  // namespace

DynamicsFit fit_dynamics(const Replay& flight) { return fit_dynamics(flight, nullptr); }

DynamicsFit fit_dynamics(const Replay& flight, const FixFilter& chosen) {
  const auto [horizontal, vertical, yaw] = experiments_of(flight, chosen);
  const Dynamics nominal;
  DynamicsFit fit{.vertical = fit_axis(vertical, nominal.vertical), .yaw = fit_axis(yaw, nominal.yaw)};
  fit.horizontal = fit_axis(horizontal, nominal.horizontal, &fit);
  return fit;
}

Eigen::Vector3d prediction_errors(const Replay& flight, const Dynamics& model, double mount_yaw_rad,
                                  const FixFilter& chosen) {
  const std::array<Experiment, 3> experiments = experiments_of(flight, chosen);
  const std::array responses{model.horizontal, model.vertical, model.yaw};
  Eigen::Vector3d sums = Eigen::Vector3d::Zero();
  for (int axis = 0; axis < 3 && !experiments[axis].observations.empty(); ++axis) {
    const AxisResponse& r = responses[axis];
    for (const double e :
         experiments[axis].innovations({r.gain, r.lag_s, r.delay_s, r.dead_band, axis == 0 ? -mount_yaw_rad : 0.0}))
      sums[axis] += e * e;
  }
  return sums;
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
