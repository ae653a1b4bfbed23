#include "sim/workload.h"

#include <fmt/core.h>

#include "localize/localizer.h"
#include "localize/vision.h"
#include "sim/camera.h"

namespace tellonav::sim {

Shot shot_along(const std::function<Pose(double)>& path, double time_s) {
  constexpr double kInstantS = 1e-3;
  const Pose now = path(time_s);
  const Pose next = path(time_s + kInstantS);
  const Eigen::AngleAxisd turn(next.linear() * now.linear().transpose());
  return {now, (next.translation() - now.translation()) / kInstantS, turn.axis() * turn.angle() / kInstantS};
}

Pose walk_at(double time_s) {
  const auto wave = [&](double size, double rate) { return size * std::sin(rate * time_s); };
  return mounted_camera({-0.3 + wave(0.8, 0.45), wave(0.7, 0.6), 1.1 + wave(0.2, 0.8) + wave(0.01, 11)},
                        {wave(0.05, 2.3), wave(0.06, 1.7) + wave(0.005, 13), wave(0.45, 0.7) + wave(0.008, 9)});
}

Pose scan_at(const Eigen::AlignedBox3d& room, double share) {
  constexpr double kPi = std::numbers::pi;
  const double around = 4.0 * kPi * share;
  const double outward = 0.5 - 0.5 * std::cos(kPi * std::clamp(4.0 * share - 1.7, 0.0, 1.0));
  const Eigen::Vector3d place(0.5 + 0.2 * std::cos(around), 0.5 + 0.2 * std::sin(around),
                              0.3 + 0.22 * outward + 0.07 * std::sin(3.0 * around));
  return mounted_camera(room.min() + place.cwiseProduct(room.sizes()),
                        {0.04 * std::sin(7.0 * around), 0.12 * std::sin(4.0 * around) - 0.05 * (1.0 - outward),
                         around + kPi * (1.0 - outward) + 0.2 * std::sin(2.5 * around)});
}

ScriptedFlight::ScriptedFlight(const Setup& setup)
    : body_T_camera_(setup.config.flight.body_T_camera),
      core_(setup.config.flight, setup.route, {}, &log_),
      mission_(core_, setup.config.flight, setup.world, setup.route, setup.view_grid()) {}

void ScriptedFlight::run_until_flying() {
  for (int flown = 0; flown < 100 && ticks_ < 1000; flown += static_cast<int>(status().state == State::flying)) {
    if (ticks_ % 40 == 0) core_.on_reply(ticks_ * kTickS, *parse_reply("ok"));
    if (status().state == State::ready) mission_.submit(ticks_ * kTickS, {.kind = Task::Kind::route});
    step();
  }
}

void ScriptedFlight::step() {
  const double now_s = ticks_ * kTickS;
  const bool flying = !is_on_ground(status().state);
  if (ticks_ % 2 == 0) {
    std::array<char, 200> line{};
    const char* end = fmt::format_to(
        line.data(),
        "mid:-1;x:0;y:0;z:0;mpry:0,0,0;pitch:0;roll:0;yaw:0;vgx:0;vgy:0;vgz:0;templ:60;temph:63;tof:{};h:0;bat:88;"
        "baro:38.28;time:{};agx:-13.00;agy:-5.00;agz:-998.00;\r\n",
        flying ? 110 : 10, flying ? ticks_ / 20 : 0);
    core_.on_state(now_s, *parse_state({line.data(), end}));
  }
  // The drone goes exactly where the estimator predicts.
  const Eigen::Vector3d position = status().state == State::flying
                                       ? Eigen::Vector3d(status().estimate->position.head<3>())
                                       : mission_.loaded_route()->waypoints[0].position;
  for (int i = ticks_ % 2; i >= 0; --i) {
    core_.on_fix(now_s, {FixStatus::ok, FixProblem::none, now_s - 0.05 - 0.025 * i, ticks_,
                         Eigen::Translation3d(position) * body_T_camera_, 1e-4 * Matrix6d::Identity()});
  }
  for (const Command& command : mission_.tick(now_s)) bytes_sent_ += to_text(command).view().size();
  mission_.plan(now_s);
  const MissionStatus report = mission_.report();
  bytes_sent_ += formatter_.format(status(), ticks_++, {}, &report).size();
}

StageCosts measure_stages(const Setup& setup, int frames, const std::function<double()>& meter, const Flaws& flaws) {
  const auto cost_of = [&](const auto& work) {
    const double before = meter();
    work();
    return meter() - before;
  };
  const Calibration calibration = setup.camera_calibration();
  Setup staged = setup;
  staged.config.simulated_room = {{Eigen::Vector3d(-2.3, -2, 0), Eigen::Vector3d(2.8, 2, 2.5)}, 1};
  Camera camera(staged, {.flaws = flaws});
  Vision vision(setup.map, calibration);
  const Lens lens(calibration);
  MarkerSearch search(setup.map.dictionary(), &lens);
  MarkerTracker tracker(setup.map, lens, search);
  MarkerPoseSolver solver(setup.map, lens);

  StageCosts costs;
  for (int i = 0; i <= frames; ++i) {
    const double time_s = i / 30.0;
    Shot shot = shot_along(walk_at, time_s);
    shot.readout_s = setup.config.camera.readout_s.value_or(0.0);
    const Frame frame{camera.render({time_s, shot}).view(), time_s, shot.readout_s, i};
    const double share = i == 0 ? 0.0 : 1.0 / frames;  // The first frame has no pose to track from.
    Fix fix;
    const std::vector<Detection>* detections = nullptr;
    const double whole = cost_of([&] { fix = vision.locate(frame); });
    costs.tracked_frame += share * whole;
    if (i == 0) costs.first_frame = whole;
    costs.edges_and_bits += share * cost_of([&] { detections = &tracker.track(frame.image, shot.world_T_camera); });
    costs.pose += share * cost_of([&] { solver.solve(*detections, shot.world_T_camera); });
    solver.model().remember_factors();
    tracker.remember(*detections, shot.world_T_camera);
    costs.search += share * cost_of([&] { search.find_all(frame.image); });
    costs.markers += share * fix.markers;
    costs.located_share += fix.status == FixStatus::ok ? share : 0.0;
  }

  constexpr int kTicks = 200;
  ScriptedFlight flight(setup);
  flight.run_until_flying();
  for (int i = 0; i < kTicks; ++i) costs.tick += cost_of([&] { flight.step(); }) / kTicks;
  if (flight.status().state != State::flying) throw std::logic_error("the scripted flight ended early");
  return costs;
}

CameraTiming measure_camera(FrameSource& camera, const Setup& setup, double duration_s) {
  Vision vision(setup.map, setup.calibration, Timing::real_time);
  const Frame* first = camera.next(std::chrono::seconds(5));
  if (first == nullptr)
    throw CameraError("the camera gives no frames. Check its cable, or that its source is sending.");
  vision.locate(*first);
  CameraTiming timing;
  const double began_s = monotonic_now_s();
  while (monotonic_now_s() - began_s < duration_s && !camera.ended()) {
    const Frame* frame = camera.next(std::chrono::milliseconds(100));
    if (frame == nullptr) continue;
    const double taken_s = monotonic_now_s();
    timing.located += static_cast<int>(vision.locate(*frame).status == FixStatus::ok);
    timing.work_s += monotonic_now_s() - taken_s;
    timing.pose_age_s += monotonic_now_s() - frame->exposed_at_s;
    ++timing.frames;
  }
  timing.frame_rate = timing.frames / (monotonic_now_s() - began_s);
  timing.work_s /= std::max(timing.frames, 1);
  timing.pose_age_s /= std::max(timing.frames, 1);
  return timing;
}

}  // namespace tellonav::sim
