#include "support/feature_trials.h"

#include "localize/localizer.h"
#include "support/process.h"

namespace tellonav::testing {

double Trial::quantile(double share) const {
  std::vector<double> sorted = errors;
  std::sort(sorted.begin(), sorted.end());
  return sorted.empty() ? 0.0 : sorted[std::lround(share * (located() - 1))];
}

LandmarkMap map_of(FeatureMap features, std::vector<Marker> markers) {
  return {*find_dictionary("DICT_4X4_50"), std::move(markers), std::make_shared<FeatureMap>(std::move(features))};
}

FeatureMap ideal_feature_map(Studio& studio, const std::vector<Pose>& views) {
  FeatureMap map{.metric = true};
  const Lens lens(studio.calibration);
  Pyramid pyramid;
  FeatureSearch search;
  for (const Pose& view : views) {
    pyramid.set_image(studio.take(view).image);
    for (const Feature& feature : search.find_all(pyramid, 1000)) {
      const Eigen::Array3d ray = view.linear() * lens.ray(feature.pixel.cast<double>()).value();
      const Eigen::Array3d wall = (ray > 0.0).select(studio.room.box.max(), studio.room.box.min());
      const double depth = ((wall - view.translation().array()) / ray).abs().minCoeff();
      map.points.push_back({(view.translation() + depth * ray.matrix()).cast<float>(),
                            -ray.matrix().normalized().cast<float>(),
                            static_cast<float>(depth * feature.scale / studio.calibration.fx), 0.005F});
      map.descriptors.push_back(feature.descriptor);
    }
  }
  return map;
}

Setup scan_and_map(const TempDir& dir, std::uint64_t room_seed) {
  const std::string camera = source_path("config/sim_camera.yaml");
  std::string text = contents(source_path("config/markerless.yaml"));
  text = replaced(replaced(text, "seed: 1", "seed: " + std::to_string(room_seed)), "sim_camera.yaml", camera);
  text = replaced(replaced(text, "/tmp/tellonav-sim/markerless/", ""), "../routes", source_path("routes"));
  const std::string config = dir.write("config.yaml", text);
  must_run({"tellonav", "sim", "--config", config, "--scan", dir / ""});
  must_run({"tellonav", "map", "features", "--calibration", camera, "--poses", dir / "poses.txt", "--out",
            dir / "map.yaml", dir / "scan.y4m"});
  return load_setup(config);
}

sim::Shot shot_beside_scan(const Studio& studio, double share, double seconds_for_all) {
  const auto path = [&](double time_s) {
    return Pose(Eigen::Translation3d(0.3, -0.3, 0.27) * sim::scan_at(studio.room.box, time_s / seconds_for_all));
  };
  sim::Shot shot = shot_along(path, share * seconds_for_all);
  shot.brightness = 0.55F;
  shot.glare = 40.0F;
  return shot;
}

Trial track_beside_scan(Studio& studio, const LandmarkMap& map, double from, double to, int frames) {
  Localizer localizer(map, studio.calibration);
  Trial trial{frames};
  for (int i = 0; i < frames; ++i) {
    const sim::Shot shot = shot_beside_scan(studio, from + (to - from) * i / frames, frames / 30.0 / (to - from));
    const Fix fix = localizer.locate(studio.take(shot, i / 30.0));
    if (fix.status == FixStatus::ok)
      trial.errors.push_back((fix.world_T_camera.translation() - shot.world_T_camera.translation()).norm());
  }
  return trial;
}

FeatureMap with_point_count(const FeatureMap& room, std::size_t count) {
  const std::size_t own = std::min(count, room.points.size());
  const std::size_t rooms = (count + own - 1) / own;
  FeatureMap map{.metric = true};
  for (std::size_t i = 0; map.points.size() < count; ++i) {
    const std::size_t source = i / rooms * room.points.size() / own;
    const std::size_t copy = i % rooms;
    map.points.push_back(room.points[source]);
    map.descriptors.push_back(room.descriptors[source]);
    if (copy == 0) continue;
    const auto angle = static_cast<float>(copy - 1) * 6.28F / static_cast<float>(rooms - 1);
    map.points.back().position += 5.5F * Eigen::Vector3f(std::cos(angle), std::sin(angle), 0.0F);
    Descriptor& looks = map.descriptors.back();
    std::rotate(looks.begin(), looks.begin() + 1 + static_cast<int>(copy % 7), looks.end());
  }
  return map;
}

}  // namespace tellonav::testing
