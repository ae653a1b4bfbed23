#include "support/taught_rooms.h"

#include "config/map_file.h"
#include "geometry/angles.h"
#include "localize/vision.h"
#include "support/files.h"
#include "support/flights.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

Learnt judged(TaughtRoom room, const TextFile& configuration, const Setup& truth, const sim::Scenario& scenario) {
  const auto dir = std::make_shared<const TempDir>();
  Setup setup = load_setup(write_taught_room(room, configuration, *dir / ""));
  const double focal =
      setup.camera_calibration().fx / scenario.flaws.true_lens(truth.camera_calibration(), scenario.seed).fx;
  const Pose mount = scenario.flaws.true_mount(truth.config.flight.body_T_camera, scenario.seed);
  const double mount_rad = angle_between(setup.config.flight.body_T_camera.linear(), mount.linear());
  const double latency_s = setup.config.camera.latency_s - scenario.true_latency_s(truth.config.camera);
  return {std::move(room), std::move(setup), std::abs(focal - 1.0), degrees(mount_rad), std::abs(latency_s), dir};
}

}  // namespace

LandmarkMap markers_on_every_wall(int seed, double low_share, double high_share) {
  sim::Random random(seed, 3);
  const Eigen::AlignedBox3d room = markerless_room(seed).config.simulated_room->box;
  std::vector<Marker> markers;
  for (int id = 0; id < 40; ++id) {
    const int wall = id / 10;
    const double along = (id % 10 + 0.5 + random.uniform(-0.15, 0.15)) / 10;
    const Eigen::Vector3d share(wall % 2 == 0 ? 1.0 - 0.5 * wall : along, wall % 2 == 0 ? along : 1.5 - 0.5 * wall,
                                (id % 2 == 0 ? low_share : high_share) + random.uniform(-0.05, 0.05));
    markers.emplace_back(id, 0.16,
                         make_pose(rotation_from_rpy({radians(90), 0.0, radians(90.0 * wall - 90)}),
                                   room.min() + share.cwiseProduct(room.sizes())));
  }
  return {*find_dictionary("DICT_4X4_50"), markers};
}

Setup example_room(int number) {
  Setup setup = example_setup();
  if (number % 3 == 1) setup.map = survey_studio().map;
  if (number % 3 == 2) setup.map = parse_map(read_text_file(source_path("config/laptop_room.yaml")));
  return setup;
}

Setup markerless_room(int seed, std::vector<SimulatedRoom::Thing> furniture) {
  Setup setup = load_setup(source_path("config/markerless.yaml"), "", FileNeed::optional);
  setup.map = {all_dictionaries().front(), {}};
  // The demo may have left a map where that configuration looks for one.
  setup.world = {};
  setup.route = example_setup().route;
  setup.config.simulated_room->seed = seed;
  setup.config.simulated_room->furniture = std::move(furniture);
  return setup;
}

std::vector<SimulatedRoom::Thing> furniture_of(int seed) {
  sim::Random random(seed, 1);
  const auto box = [&](const Eigen::Vector3d& least, const Eigen::Vector3d& size, const Eigen::Vector3d& slide) {
    const Eigen::Vector3d corner = least + random.uniform(0.0, 1.0) * slide;
    return SimulatedRoom::Thing{{corner, corner + size}};
  };
  return {box({2.25, -1.9, 0}, {0.55, 1.1, 1.9}, {0, 2.6, 0}), box({-2, 1.7, 0}, {1.5, 0.3, 1.7}, {2.5, 0, 0}),
          box({-2, -2, 0}, {1.9, 0.7, 0.8}, {2, 0, 0}), box({0.3, -1, 0}, {0.7, 1.1, 0.45}, {0, 0.9, 0}),
          box({-0.9, 0.4, 0}, {0.5, 0.5, 0.3}, {0.5, 0, 0})};
}

Setup stabilised_room(int seed, bool is_bare) {
  Setup setup = is_bare
                    ? markerless_room(seed, seed % 3 == 0 ? furniture_of(seed) : std::vector<SimulatedRoom::Thing>())
                    : example_setup();
  if (!is_bare) setup.map = markers_on_every_wall(seed, 0.15, 0.42);  // Low, because a Tello's camera looks down.
  const Setup tello = load_setup(source_path("config/laptop.yaml"));
  setup.calibration = resized(tello.calibration, 640, 480).value();
  setup.config.flight.body_T_camera = tello.config.flight.body_T_camera;
  setup.config.camera.latency_s = tello.config.camera.latency_s;
  setup.texts[0].text = rewrite_config(setup.texts[0], {{"camera.mount.position", "[0.035, 0, 0]"},
                                                        {"camera.mount.rpy_deg", "[0, 10, 0]"},
                                                        {"camera.latency_s", "0.3"}});
  return setup;
}

double scale_error(const Learnt& learnt, const Setup& truth, const sim::Scenario& scenario) {
  sim::Camera camera(truth, {.seed = scenario.seed, .flaws = scenario.flaws});
  Vision vision(learnt.setup.map, learnt.setup.calibration);
  Eigen::Matrix3Xd places(3, 0);
  Eigen::Matrix3Xd found(3, 0);
  for (int i = 0; i < 4 * std::ssize(truth.route.waypoints); ++i) {
    const Pose pose = level_camera(truth.route.waypoints[i / 4].position);
    vision.reset();
    const Fix fix = vision.locate({camera.render({1.5 * i, {pose}, false, false, false, false, false}).view()});
    if (fix.status != FixStatus::ok) continue;
    for (auto [list, place] : {std::pair(&places, &pose), {&found, &fix.world_T_camera}}) {
      list->conservativeResize(3, list->cols() + 1);
      list->rightCols<1>() = place->translation();
    }
  }
  const auto spread = [](const Eigen::Matrix3Xd& all) { return (all.colwise() - all.rowwise().mean()).norm(); };
  return spread(found) / spread(places) - 1.0;
}

Learnt learn_from(const sim::TaughtWalk& walk, const Setup& truth, const sim::Scenario& scenario) {
  const Config config = parse_config(walk.configuration, FileNeed::optional);
  return judged(teach(read_recording(walk.log), config), walk.configuration, truth, scenario);
}

Learnt learn_from_log(const std::string& log, const Setup& told, const sim::Scenario& scenario) {
  return judged(refine(told, {{"flight.ulg", read_recording(log), replay(log)}}), read_text_file(told.config.file),
                told, scenario);
}

Learnt learn_by_flying(const Setup& truth, const sim::Scenario& scenario) {
  MemoryLogSink sink;
  sim::fly_lockstep(truth, scenario, {.log = &sink});
  return learn_from_log(sink.logs().at(0), truth, scenario);
}

sim::Flight fly_learnt(const Learnt& learnt, const Setup& truth, const sim::Scenario& scenario,
                       const Pose& truth_T_map) {
  return sim::fly_lockstep(learnt.setup, scenario, {.truth = &truth, .truth_T_map = truth_T_map});
}

std::vector<Day> fly_for_days(Learnt learnt, const Setup& truth, sim::Scenario scenario, const Pose& truth_T_map,
                              int days, double daily_share, bool refines) {
  std::vector<Day> all;
  sim::Random random(scenario.seed, 2);
  const Eigen::Vector3d first = truth.route.waypoints.front().position;
  for (int day = 1; day <= days; ++day) {
    scenario.replaced_texture = day * daily_share;
    scenario.start = {first.x() + random.uniform(-0.1, 0.1), first.y() + random.uniform(-0.1, 0.1),
                      random.uniform(-0.08, 0.08)};
    MemoryLogSink sink;
    sim::Flight flight =
        sim::fly_lockstep(learnt.setup, scenario, {.truth = &truth, .truth_T_map = truth_T_map, .log = &sink});
    if (refines && !sink.logs().empty()) {
      const std::string& log = sink.logs().front();
      learnt = judged(refine(learnt.setup, {{"flight.ulg", read_recording(log), replay(log)}}),
                      read_text_file(learnt.setup.config.file), truth, scenario);
    }
    all.push_back({std::move(flight), learnt});
  }
  return all;
}

}  // namespace tellonav::testing
