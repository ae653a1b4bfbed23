#include "support/sigma_trials.h"

#include "cli/output.h"
#include "config/calibration_file.h"
#include "config/map_file.h"
#include "localize/vision.h"
#include "support/process.h"
#include "support/taught_rooms.h"

namespace tellonav::testing {

void SigmaTrial::add(const Fix& fix, const Pose& truth) {
  ++errors.frames;
  lens_warnings += static_cast<int>(fix.suspects.lens);
  if (fix.status != FixStatus::ok) return;
  errors.errors.push_back((fix.world_T_camera.translation() - truth.translation()).norm());
  sigmas.errors.push_back(fix.position_sigma_m());
}

double SigmaTrial::share_within_3_sigma() const {
  int within = 0;
  for (int i = 0; i < errors.located(); ++i) within += static_cast<int>(errors.errors[i] <= 3.0 * sigmas.errors[i]);
  return 1.0 * within / std::max(errors.located(), 1);
}

SigmaTrial try_weak_map(const WeakMap& weak, int seed, int frames) {
  constexpr int kScanFrames = 20;
  Studio studio = markerless_studio(seed);
  studio.room.box.max().x() *= weak.room_scale;
  studio.room.box.max().y() *= weak.room_scale;
  studio.room.box.min().y() *= weak.room_scale;
  if (weak.room_scale == 1.0) studio.room.furniture = furniture_of(seed);
  const auto lens = [&](double focal) {
    Calibration assumed = studio.calibration;
    assumed.fx = assumed.fy *= focal;
    return assumed;
  };
  const auto scan = [&](double time_s) {
    const double share = time_s / kScanFrames - 0.5;
    return level_camera({0.0, weak.span_m * share, 1.2 + 0.15 * weak.span_m * std::sin(9.0 * share)}, -20.0 * share);
  };
  sim::Random random(seed, 2);
  Vector6d drift;
  for (int i = 0; i < 6; ++i) drift[i] = random.normal(weak.pose_error * weak.span_m / (i < 3 ? 1.0 : 3.0));
  std::string poses;
  for (int i = 0; i < kScanFrames; ++i)
    poses += cli::tum_line(i, apply_step(scan(i), (1.0 * i / kScanFrames - 0.5) * drift));
  const TempDir dir;
  must_run({"tellonav", "map", "features", "--calibration",
            dir.write("lens.yaml", format_calibration({lens(weak.mapped_focal)}, "")), "--poses",
            dir.write("poses.txt", poses), "--out", dir / "map.yaml",
            dir.write("scan.y4m", render_as_y4m(studio, scan, kScanFrames, 1))});

  const LandmarkMap map = parse_map(read_text_file(dir / "map.yaml"));
  Vision vision(map, lens(weak.located_focal));
  SigmaTrial trial;
  for (int i = 0; i < frames; ++i) {
    const double angle = 0.03 * i;
    const Pose truth =
        level_camera({0.5 * std::sin(0.7 * angle), 0.7 * std::sin(angle), 1.2 + 0.2 * std::sin(1.3 * angle)},
                     -10.0 * std::sin(angle));
    trial.add(vision.locate(studio.take({truth}, i / 30.0)), truth);
  }
  return trial;
}

}  // namespace tellonav::testing
