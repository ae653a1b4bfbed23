#include <fmt/core.h>

#include <fstream>

#include "bench/bench.h"
#include "config/feature_file.h"
#include "localize/localizer.h"
#include "mapping/least_squares/levenberg_marquardt.h"
#include "support/ceres_peer.h"
#include "support/real_rooms.h"
#include "support/rig.h"
#include "support/surveys.h"

namespace tellonav::bench {
namespace {

using testing::Trial;

void check_real_rooms(Report& report) {
  if (!std::filesystem::exists(testing::data_path("README.md")))
    return Report::note("real rooms", "skipped: the data is absent");
  const auto compare = [&](const char* name, const testing::RealRoom& room, double per_unit, double most_median,
                           double most) {
    const Trial ours = room.locate_by_us();
    const Trial peer = room.locate_by_opencv();
    const auto text = [&](const Trial& t) {
      return fmt::format("{} of {}; median {:.2f}, worst {:.1f}", t.located(), t.frames, per_unit * t.quantile(0.5),
                         per_unit * t.quantile(1.0));
    };
    report.check(name, text(ours), fmt::format("no fewer, {:g}, {:g}", per_unit * most_median, per_unit * most),
                 ours.located() >= peer.located() && ours.quantile(0.5) <= most_median && ours.quantile(1.0) <= most);
    Report::note("  OpenCV's ORB and solvePnPRansac", text(peer));
  };
  compare("EuRoC, cm", testing::euroc_room(), 100.0, 0.03, 0.3);
  compare("the paper's lab, in its map's unit", testing::lab_room(), 1.0, 0.5, 4.0);
}

/// The peak, once the real daemon has located the simulator's frames in this map.
int daemon_peak_kb(const FeatureMap& features) {
  testing::Rig rig;
  rig.dir.write("big.features", encode_features(features));
  rig.dir.write("config.yaml",
                testing::replaced(testing::contents(rig.config), testing::source_path("config/room.yaml"),
                                  rig.dir.write("big.yaml", "features: big.features\n")));
  rig.add_config("simulated_room: {min: [-2.3, -2, 0], max: [2.8, 2, 2.5], seed: 1}");
  rig.start_simulator();
  rig.start_daemon();
  if (!rig.reaches("ready") || rig.command({"start"}).status != 0 || !rig.reaches("landed"))
    throw std::runtime_error("the daemon did not fly: " + rig.daemon->err());
  const std::string status = testing::contents(fmt::format("/proc/{}/status", rig.daemon->pid()));
  return std::stoi(status.substr(status.find("VmHWM:") + 6));
}

}  // namespace

void adjustment(Report& report) {
  Report::heading("Ten iterations of a made-up bundle adjustment, against Ceres on the same residuals");
  for (const auto& [keyframes, points] : {std::pair(12, 1000), {100, 2000}, {400, 2000}}) {
    const auto job = [start = testing::RingOfKeyframes(keyframes, points, 1)](auto minimise) {
      return [start, minimise] {
        testing::RingOfKeyframes ring = start;
        const std::vector<mapping::SurveyFrame*> views = registered_in(ring.frames);
        minimise(mapping::BundleProblem(views, ring.bundle, {.is_precise = true}).problem(), 10, 0.0);
      };
    };
    const std::vector<double> seconds = race({job(least_squares::minimise), job(testing::minimise_with_ceres)}, 2);
    report.check(fmt::format("{} keyframes, {} points", keyframes, points),
                 fmt::format("{:.1f}x ({:.2f} s)", seconds[1] / seconds[0], seconds[0]), "1x",
                 seconds[0] <= seconds[1]);
  }
}

void survey(Report& report) {
  Report::heading("map survey: a rendered 5 x 4 m room of 24 markers, recorded at 640x480");
  testing::Studio studio = testing::survey_studio();
  std::vector<double> seconds;
  for (const int frames : {200, 2000}) {
    const testing::TempDir dir;
    const std::string video =
        dir.write("walk.y4m", render_as_y4m(studio, testing::survey_walk_at, frames, frames / 40.0));
    seconds.push_back(race({[&] { survey_into(dir, {"--dictionary", "DICT_4X4_50", video}); }}, 1)[0]);
    const LandmarkMap map = map_in(dir);
    const double error_m = testing::map_error_m(map, studio.map, true);
    report.check(
        fmt::format("{} frames", frames),
        fmt::format("{} markers, {:.1f} mm RMS, in {:.1f} s", map.markers().size(), 1e3 * error_m, seconds.back()),
        "all, 15 mm", map.markers().size() == 24 && error_m <= 0.015);
  }
  report.check("ten times the frames", fmt::format("{:.1f}x the time", seconds[1] / seconds[0]), "about 10x",
               seconds[1] < 13.0 * seconds[0]);

  const testing::TempDir dir;
  testing::must_run({"tellonav", "map", "survey", "--marker-size", "0.2", "--calibration-out", dir / "camera.yaml",
                     "--out", dir / "map.yaml",
                     dir.write("walk.y4m", render_as_y4m(studio, testing::survey_walk_at, 200, 5))});
  const double focal = parse_calibration(read_text_file(dir / "camera.yaml")).calibration.fx / studio.calibration.fx;
  const double error_m = testing::map_error_m(map_in(dir), studio.map, true);
  report.check("200 frames, with no calibration",
               fmt::format("focal length {:.2f} % out, {:.1f} mm RMS", 100 * std::abs(focal - 1.0), 1e3 * error_m),
               "0.3 %, 6 mm", std::abs(focal - 1.0) <= 0.003 && error_m <= 0.006);
}

void features(Report& report) {
  Report::heading(
      "Natural features: rendered rooms, mapped on one path and located half a metre from it in other light");
  for (const int seed : {1, 2, 3}) {
    const testing::TempDir dir;
    const Setup setup = testing::scan_and_map(dir, seed);
    testing::Studio studio = testing::markerless_studio(seed);
    const Trial t = track_beside_scan(studio, setup.map, 0.0, 1.0, 1200);
    report.check(fmt::format("room {}, {} points", seed, setup.map.features()->points.size()),
                 fmt::format("{:.1f} % ok; median {:.1f} cm, worst {:.1f}", 100.0 * t.located() / t.frames,
                             100 * t.quantile(0.5), 100 * t.quantile(1.0)),
                 "95 %, 2.5, 30",
                 100 * t.located() >= 95 * t.frames && t.quantile(0.5) <= 0.025 && t.quantile(1.0) <= 0.3);
    int false_poses = 0;
    for (int other = 1; other <= 4; ++other) {
      testing::Studio elsewhere = testing::markerless_studio(seed + other);
      false_poses += track_beside_scan(elsewhere, setup.map, 0.0, 1.0, 150).located();
    }
    report.check("  600 pictures of four other rooms", fmt::format("{} ok", false_poses), "none", false_poses == 0);
    if (seed != 1) continue;
    const int peak_kb = daemon_peak_kb(testing::with_point_count(*setup.map.features(), 100000));
    report.check("  the daemon, with 100,000 points", fmt::format("{:.0f} MB at most", peak_kb / 1e3), "100 MB",
                 peak_kb < 100000);
  }
  check_real_rooms(report);
}

}  // namespace tellonav::bench
