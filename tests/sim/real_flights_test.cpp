// The dynamics fit, the estimator and the simulator, compared with the measured motion of a real Tello.
#include <gtest/gtest.h>

#include <fstream>
#include <sstream>

#include "flight/estimator.h"
#include "flight_log/dynamics_fit.h"
#include "geometry/angles.h"
#include "support/files.h"
#include "support/flights.h"

namespace tellonav::testing {
namespace {

constexpr double kRowPeriodS = 0.02;
constexpr int kSettlingRows = 150;  // A model starts at rest, and the real drone did not.

struct MeasuredRow {
  Axes position;  // Its yaw is unwrapped.
  Sticks sticks;
};
using MeasuredFlight = std::vector<MeasuredRow>;

/// Each flight moves mainly along one axis of the body: forward, left, up or yaw.
constexpr std::array<const char*, 4> kFlightAlong{"by_hand", "sideways", "climb", "yaw"};
constexpr int kForward = 0;
constexpr int kSideways = 1;
constexpr int kUp = 2;

MeasuredFlight read_measured_flight(int axis) {
  std::ifstream file(data_path(std::string("tello_logs/response_") + kFlightAlong.at(axis) + ".csv"));
  MeasuredFlight flight;
  std::string line;
  std::getline(file, line);
  while (std::getline(file, line)) {
    std::array<double, 9> cells{};
    std::istringstream row(line);
    for (double& cell : cells) (row >> cell).ignore();
    const double last_yaw_rad = flight.empty() ? 0.0 : flight.back().position[kYaw];
    const auto stick = [&](int column) { return static_cast<int>(std::lround(cells.at(column))); };
    flight.push_back({{cells[1], cells[2], cells[3], last_yaw_rad + wrap_angle(radians(cells[4]) - last_yaw_rad)},
                      {stick(5), stick(6), stick(7), stick(8)}});
  }
  return flight;
}

Axes turned_by(double yaw_rad, Axes vector) {
  vector.head<2>() = Eigen::Rotation2Dd(yaw_rad) * Eigen::Vector2d(vector.head<2>());
  return vector;
}

/// In the world frame, by a central difference over 0.2 s.
Axes measured_velocity(const MeasuredFlight& flight, int row) {
  const int first = std::max(row - 5, 0);
  const int last = std::min<int>(row + 5, std::ssize(flight) - 1);
  return (flight[last].position - flight[first].position) / ((last - first) * kRowPeriodS);
}

Axes velocity_setpoint_of(const MeasuredRow& row, const Dynamics& dynamics) {
  const auto speed = [](int stick, const AxisResponse& r) {
    return r.gain * std::copysign(std::max(std::abs(stick) - r.dead_band, 0.0), stick);
  };
  return turned_by(row.position[kYaw],
                   {speed(row.sticks.forward, dynamics.horizontal), speed(row.sticks.left, dynamics.horizontal),
                    speed(row.sticks.up, dynamics.vertical), speed(row.sticks.turn_left, dynamics.yaw)});
}

/// The velocity at each row that a delay and a lag predict from the sticks alone.
std::vector<Axes> modelled_velocities(const MeasuredFlight& flight, const Dynamics& dynamics) {
  const std::array responses{dynamics.horizontal, dynamics.horizontal, dynamics.vertical, dynamics.yaw};
  std::vector<Axes> velocities;
  Axes velocity = Axes::Zero();
  for (int row = 0; row < std::ssize(flight); ++row) {
    for (int axis = 0; axis < 4; ++axis) {
      const auto acting = std::max(0L, row - std::lround(responses.at(axis).delay_s / kRowPeriodS));
      velocity[axis] += (velocity_setpoint_of(flight[acting], dynamics)[axis] - velocity[axis]) *
                        (1.0 - std::exp(-kRowPeriodS / responses.at(axis).lag_s));
    }
    velocities.push_back(velocity);
  }
  return velocities;
}

/// The share of the measured velocity's mean square, along one axis of the body, that `velocities` explain.
double explained_share(const MeasuredFlight& flight, const std::vector<Axes>& velocities, int axis, int first_row) {
  double error = 0.0;
  double signal = 0.0;
  for (int row = first_row; row < std::ssize(flight); ++row) {
    const Axes measured = measured_velocity(flight, row);
    error += std::pow(turned_by(-flight[row].position[kYaw], measured - velocities[row])[axis], 2);
    signal += std::pow(turned_by(-flight[row].position[kYaw], measured)[axis], 2);
  }
  return 1.0 - error / signal;
}

Fix fix_at(double time_s, const Axes& position, double sigma_m) {
  const Pose world_T_body = make_pose(rotation_from_rpy({0.0, 0.0, position[kYaw]}), position.head<3>());
  Fix fix{.status = FixStatus::ok, .problem = FixProblem::none, .exposed_at_s = time_s};
  fix.world_T_camera = world_T_body * FlightSettings().body_T_camera;
  fix.covariance.diagonal() << Eigen::Vector3d::Constant(sigma_m * sigma_m), Eigen::Vector3d::Constant(1e-5);
  return fix;
}

/// Fits the first rows, as if they were a flight log with ticks and fixes at 25 Hz.
DynamicsFit fit_first_rows(const MeasuredFlight& flight, std::ptrdiff_t rows) {
  Replay log;
  for (int row = 0; row < rows; row += 2) {
    records::Tick& tick = log.ticks.emplace_back();
    tick.time_s = row * kRowPeriodS;
    tick.state = State::flying;
    tick.position = flight[row].position;
    tick.sticks = flight[row].sticks;
    log.poses.emplace_back(fix_at(tick.time_s, tick.position, 0.002));
  }
  return fit_dynamics(log);
}

Dynamics fitted_or_default(const DynamicsFit& fit) {
  const Dynamics nominal;
  return {fit.horizontal.value_or(nominal.horizontal), fit.vertical.value_or(nominal.vertical),
          fit.yaw.value_or(nominal.yaw)};
}

class RealFlight : public ::testing::Test {
 protected:
  void SetUp() override { TELLONAV_NEEDS_DATA(); }
};

TEST_F(RealFlight, AFitToTheFirstHalfPredictsTheSecondHalfBetterThanTheDefaults) {
  for (const auto& [axis, min_explained] : {std::pair(kSideways, 0.99), {kUp, 0.87}}) {
    const MeasuredFlight flight = read_measured_flight(axis);
    const int half = static_cast<int>(flight.size() / 2);
    const Dynamics dynamics = fitted_or_default(fit_first_rows(flight, half));
    const double fitted = explained_share(flight, modelled_velocities(flight, dynamics), axis, half);
    const double nominal = explained_share(flight, modelled_velocities(flight, {}), axis, half);
    std::printf("%s: the fit explains %.3f, and the defaults %.3f.\n", kFlightAlong.at(axis), fitted, nominal);
    EXPECT_GT(fitted, min_explained) << kFlightAlong.at(axis);
    EXPECT_GT(fitted, nominal) << kFlightAlong.at(axis);
  }
}

TEST_F(RealFlight, AFitToOneFlightPredictsAnother) {
  const MeasuredFlight sideways = read_measured_flight(kSideways);
  const DynamicsFit fit = fit_first_rows(sideways, std::ssize(sideways));
  ASSERT_TRUE(fit.horizontal);
  const MeasuredFlight forward = read_measured_flight(kForward);
  const double explained =
      explained_share(forward, modelled_velocities(forward, fitted_or_default(fit)), kForward, kSettlingRows);
  std::printf("The sideways fit explains %.3f of the forward flight.\n", explained);
  EXPECT_GT(explained, 0.95);
}

TEST_F(RealFlight, OnlyTheAxesThatAFlightDeterminesAreFitted) {
  for (int axis = 0; axis < 4; ++axis) {
    SCOPED_TRACE(kFlightAlong.at(axis));
    const MeasuredFlight flight = read_measured_flight(axis);
    const DynamicsFit fit = fit_first_rows(flight, std::ssize(flight));
    // The forward flight uses one size of stick, which cannot separate the gain from the dead band. It ends in a turn.
    EXPECT_EQ(fit.horizontal.has_value(), axis == kSideways);
    EXPECT_EQ(fit.vertical.has_value(), axis == kUp);
    EXPECT_EQ(fit.yaw.has_value(), axis == kYaw || axis == kForward);
    if (axis != kYaw || !fit.yaw) continue;
    EXPECT_NEAR(degrees(fit.yaw->gain * (22 - fit.yaw->dead_band)), 10.2, 0.5) << "another owner's logs, at stick 22";
  }
}

struct PredictionErrors {
  double estimator_m = 0.0;
  double standing_still_m = 0.0;
  double constant_velocity_m = 1e9;  // The best of several lengths of the window for the velocity.
};

/// The RMS errors in the position 0.5 s after a fix. The predictors get no later fix and no later stick.
PredictionErrors predict_half_a_second(const MeasuredFlight& flight) {
  constexpr double kNoiseM = 0.01;  // Added to the measured positions, to resemble fixes from the camera.
  constexpr int kAheadRows = 25;
  constexpr std::array kWindowRows{2, 4, 8, 12, 16, 24, 40};
  Estimator estimator{FlightSettings()};
  estimator.set_mode(Estimator::Mode::steered);
  sim::Random random(1);
  std::vector<Axes> fixes(flight.size());
  Eigen::Array<double, 2 + kWindowRows.size(), 1> squares = decltype(squares)::Zero();
  int count = 0;
  for (int row = 0; row + kAheadRows < std::ssize(flight); row += 2) {
    const double now_s = row * kRowPeriodS;
    const Axes noise{random.normal(kNoiseM), random.normal(kNoiseM), random.normal(kNoiseM), 0.0};
    const Axes& fix = fixes[row] = flight[row].position + noise;
    EXPECT_TRUE(estimator.on_fix(fix_at(now_s, fix, kNoiseM))) << "rejected at " << now_s << " s";
    estimator.on_setpoint(now_s, velocity_setpoint_of(flight[row], {}));
    if (row < kSettlingRows || row % 10 != 0) continue;

    const auto squared_error = [&](const Axes& predicted) {
      return (predicted - flight[row + kAheadRows].position).head<3>().squaredNorm();
    };
    squares[0] += squared_error(Estimator(estimator).estimate(now_s + kAheadRows * kRowPeriodS)->position);
    squares[1] += squared_error(fix);
    for (int i = 0; i < std::ssize(kWindowRows); ++i)
      squares[2 + i] += squared_error(fix + (fix - fixes[row - kWindowRows.at(i)]) * kAheadRows / kWindowRows.at(i));
    ++count;
  }
  squares = (squares / count).sqrt();
  return {squares[0], squares[1], squares.tail<kWindowRows.size()>().minCoeff()};
}

// The estimator's defaults come from a set of 15 flights that includes these. What it learns in flight is only ever
// tested on later data.
TEST_F(RealFlight, TheEstimatorPredictsHalfASecondAheadBetterThanTheBaselines) {
  constexpr std::array kMaxErrorM{0.04, 0.025, 0.03, 0.023};
  for (int axis = 0; axis < 4; ++axis) {
    SCOPED_TRACE(kFlightAlong.at(axis));
    const PredictionErrors errors = predict_half_a_second(read_measured_flight(axis));
    std::printf("%s: the estimator is %.1f cm off, constant velocity %.1f and standing still %.1f.\n",
                kFlightAlong.at(axis), 100 * errors.estimator_m, 100 * errors.constant_velocity_m,
                100 * errors.standing_still_m);
    EXPECT_LT(errors.estimator_m, kMaxErrorM.at(axis));
    EXPECT_LT(errors.estimator_m, 0.7 * errors.constant_velocity_m);
    EXPECT_LT(errors.estimator_m, errors.standing_still_m);
  }
}

TEST_F(RealFlight, BothPlantsRespondToItsSticksAsItDid) {
  constexpr std::array kMinExplained{0.95, 0.98, 0.88, 0.91};
  constexpr double kTakeOffS = 8.0;
  for (const sim::Plant plant : {sim::Plant::first_order, sim::Plant::attitude}) {
    for (int axis = 0; axis < 4; ++axis) {
      const MeasuredFlight flight = read_measured_flight(axis);
      sim::Airframe airframe({.drift_m_s = 0.0, .plant = plant}, Eigen::Vector3d::Zero(), flight[0].position[kYaw], 1);
      airframe.begin(0.0, sim::Airframe::Phase::spinning_up);
      double now_s = 0.0;
      const auto run_until = [&](double end_s) {
        for (; now_s < end_s - 1e-6; now_s += sim::kStepS) airframe.step(now_s, sim::kStepS, {});
      };
      run_until(kTakeOffS);
      std::vector<Axes> velocities;
      for (const MeasuredRow& row : flight) {
        const double yaw_rad = airframe.rpy_rad().z();
        airframe.set_sticks(now_s, {-row.sticks.left, row.sticks.forward, row.sticks.up, -row.sticks.turn_left});
        run_until(now_s + kRowPeriodS);
        Axes velocity;
        velocity << airframe.sensed_velocity(), (airframe.rpy_rad().z() - yaw_rad) / kRowPeriodS;
        velocities.push_back(turned_by(row.position[kYaw] - yaw_rad, velocity));
      }
      const double explained = explained_share(flight, velocities, axis, kSettlingRows);
      std::printf("%s: the %s plant explains %.3f.\n", kFlightAlong.at(axis),
                  plant == sim::Plant::attitude ? "attitude" : "first-order", explained);
      EXPECT_GT(explained, kMinExplained.at(axis)) << kFlightAlong.at(axis);
    }
  }
}

/// The measured velocity minus that of the model fitted to the same flight, from `first_row` on and then repeated.
std::function<Eigen::Vector3d(double)> unexplained_motion(const MeasuredFlight& flight, const Dynamics& dynamics,
                                                          int first_row) {
  const std::vector<Axes> modelled = modelled_velocities(flight, dynamics);
  std::vector<Eigen::Vector3d> drift;
  for (int row = kSettlingRows; row < std::ssize(flight); ++row)
    drift.emplace_back((measured_velocity(flight, row) - modelled[row]).head<3>());
  return [drift, first_row](double time_s) {
    return drift[(first_row + static_cast<std::size_t>(time_s / kRowPeriodS)) % drift.size()];
  };
}

TEST_F(RealFlight, RoutesAreFlownWithItsUnexplainedMotionAsTheDrift) {
  constexpr std::array kMaxErrorM{0.085, 0.065, 0.075, 0.055};
  for (int axis = 0; axis < 4; ++axis) {
    const MeasuredFlight measured = read_measured_flight(axis);
    const Dynamics dynamics = fitted_or_default(fit_first_rows(measured, std::ssize(measured)));
    double best_m = 1.0;
    double worst_m = 0.0;
    for (const char* route : {"hover", "square", "tour", "curves"}) {
      const auto setup = example_setup(route);
      for (int seed = 1; seed <= (is_slow_machine() ? 1 : 6); ++seed) {
        const sim::AirframeModel drone{.plant = seed % 2 == 1 ? sim::Plant::attitude : sim::Plant::first_order,
                                       .recorded_drift = unexplained_motion(measured, dynamics, 250 * seed)};
        const sim::Flight flight =
            sim::fly_lockstep(setup, {.seed = static_cast<std::uint64_t>(seed), .airframe = drone}, {.render = false});
        const double error_m = flight.score.path_rms_m.value_or(flight.score.hover_rms_m.value_or(1.0));
        EXPECT_TRUE(flight.completed()) << kFlightAlong.at(axis) << ", " << route << ", seed " << seed;
        EXPECT_LT(error_m, kMaxErrorM.at(axis)) << kFlightAlong.at(axis) << ", " << route << ", seed " << seed;
        best_m = std::min(best_m, error_m);
        worst_m = std::max(worst_m, error_m);
      }
    }
    std::printf("%s as the drift: %.1f to %.1f cm RMS.\n", kFlightAlong.at(axis), 100 * best_m, 100 * worst_m);
  }
}

}  // namespace
}  // namespace tellonav::testing
