#include "support/lessons.h"

#include "config/map_file.h"
#include "geometry/angles.h"
#include "support/files.h"
#include "support/flights.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

Learnt judged(Lesson lesson, const TextFile& configuration, const Setup& truth, const sim::Scenario& scenario) {
  const TempDir dir;
  Setup setup = load_setup(write_lesson(lesson, configuration, dir / ""));
  const double focal =
      setup.camera_calibration().fx / scenario.flaws.true_lens(truth.camera_calibration(), scenario.seed).fx;
  const Pose mount = scenario.flaws.true_mount(truth.config.flight.body_T_camera, scenario.seed);
  const double mount_rad = angle_between(setup.config.flight.body_T_camera.linear(), mount.linear());
  const double latency_s = setup.config.camera.latency_s - scenario.true_latency_s(truth.config.camera);
  return {std::move(lesson), std::move(setup), std::abs(focal - 1.0), degrees(mount_rad), std::abs(latency_s)};
}

}  // namespace

Setup example_room(int number) {
  Setup setup = example_setup();
  if (number % 3 == 1) setup.map = survey_studio().map;
  if (number % 3 == 2) setup.map = parse_map(read_text_file(source_path("config/laptop_room.yaml")));
  return setup;
}

Learnt learn_from(const sim::TaughtWalk& walk, const Setup& truth, const sim::Scenario& scenario) {
  const Config config = parse_config(walk.configuration, FileNeed::optional);
  return judged(teach(read_recording(walk.log), config), walk.configuration, truth, scenario);
}

Learnt learn_by_flying(const Setup& truth, const sim::Scenario& scenario) {
  MemoryLogSink sink;
  sim::fly_lockstep(truth, scenario, {.log = &sink});
  const std::string& log = sink.logs().at(0);
  return judged(refine(truth, {{"flight.ulg", read_recording(log), replay(log)}}), read_text_file(truth.config.file),
                truth, scenario);
}

sim::Flight fly_learnt(const Learnt& learnt, const Setup& truth, const sim::Scenario& scenario,
                       const Pose& truth_T_map) {
  return sim::fly_lockstep(learnt.setup, scenario, {.truth = &truth, .truth_T_map = truth_T_map});
}

}  // namespace tellonav::testing
