// New points are triangulated from the keyframes' unmatched features, at the poses that the old map gives them. So the
// map keeps its coordinate frame, and its other points do not move.
#include "mapping/teach/feature_update.h"

#include <fmt/core.h>

#include <set>

#include "config/feature_file.h"
#include "landmarks/features/feature_matcher.h"
#include "localize/feature_pose.h"
#include "mapping/sfm/track_building.h"
#include "mapping/teach/missing_points.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kVelocitySpanS = 0.1;  // Each way from a keyframe.
// The logged pose was found with another lens, so the first matches are searched for this widely.
constexpr float kLoggedPoseReachPx = 20.0F;
constexpr FeaturePoseSolver::Sampling kKeyframeSampling{300, 2.0, true};
constexpr int kMaxBitsOfAMatch = 64;
constexpr double kMatchSigmas = 3.0;  // Chi-squared, 2 degrees of freedom, 98.9 %.
constexpr float kMatchGridPx = 16.0F;
// Two views also agree on a wrong match along the epipolar line, and on a person who walks along it.
constexpr int kMinKeyframesOfAPoint = 3;
constexpr int kMinKeyframesInAFold = 2;  // Of such a point.
// A keyframe with fewer matches than the tracker aims for counts twice, since more points matter most there.
constexpr std::size_t kEnoughMatches = 120;

/// Its pixels are those of the frame as the localiser shrinks it.
struct Keyframe {
  double time_s;
  Pose world_T_camera;
  Vector6d velocity;
  std::vector<Feature> features;
};

std::vector<Keyframe> keyframes_of(const Recording& flights, int shrink) {
  std::vector<const Recording::View*> posed;
  for (const Recording::View& view : flights.views) {
    if (view.world_T_camera) posed.push_back(&view);
  }
  std::vector<Keyframe> keyframes;
  for (auto view = posed.begin(); view != posed.end(); ++view) {
    if ((*view)->features.empty()) continue;
    const double time_s = (*view)->time_s;
    auto from = view;
    auto to = view;
    while (from != posed.begin() && from[-1]->time_s >= time_s - kVelocitySpanS) --from;
    while (to + 1 != posed.end() && to[1]->time_s <= time_s + kVelocitySpanS) ++to;
    const Eigen::AngleAxisd turn((*to)->world_T_camera->linear() * (*from)->world_T_camera->linear().transpose());
    Vector6d motion;
    motion << (*to)->world_T_camera->translation() - (*from)->world_T_camera->translation(), turn.angle() * turn.axis();
    Keyframe& keyframe = keyframes.emplace_back(Keyframe{
        time_s, *(*view)->world_T_camera, motion / std::max((*to)->time_s - (*from)->time_s, 1e-3), (*view)->features});
    for (Feature& feature : keyframe.features) {
      feature.pixel = ((feature.pixel.array() + 0.5F) / shrink - 0.5F).max(0.0F);
      feature.scale /= static_cast<float>(shrink);
    }
  }
  return keyframes;
}

/// Keyframes are a second or more apart, and a flight that was cut short has few. So each is a stretch of its own.
std::vector<Keyframe> keyframes_in(Fold fold, const std::vector<Keyframe>& keyframes) {
  std::vector<Keyframe> chosen;
  for (std::size_t i = fold.index; i < keyframes.size(); i += 2) chosen.push_back(keyframes[i]);
  return chosen;
}

void keep_points(FeatureMap& map, const std::function<bool(std::size_t)>& is_kept) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < map.points.size(); ++i) {
    if (!is_kept(i)) continue;
    map.points[count] = map.points[i];
    map.descriptors[count++] = map.descriptors[i];
  }
  map.points.resize(count);
  map.descriptors.resize(count);
}

/// The tracker tries a slice of the map in each frame, so the new points are spread evenly among the old.
FeatureMap merged(const FeatureMap& old, const FeatureMap& added) {
  FeatureMap map{.metric = old.metric, .up_is_uncertain = old.up_is_uncertain};
  const std::uint64_t olds = old.points.size();
  const std::uint64_t news = std::min(added.points.size(), kMaxFeaturePoints - old.points.size());
  for (std::size_t i = 0, j = 0; i < olds || j < news;) {
    const bool is_new = j < news && j * olds <= i * news;
    const FeatureMap& from = is_new ? added : old;
    const std::size_t index = is_new ? j++ : i++;
    map.points.push_back(from.points[index]);
    map.descriptors.push_back(from.descriptors[index]);
  }
  return map;
}

class KeyframeMapper {
 public:
  KeyframeMapper(const Calibration& lens, double readout_s) : lens_(lens), readout_s_(readout_s) {}

  /// Those that have a valid pose in this map, with that pose.
  std::vector<Keyframe> locate(const std::vector<Keyframe>& keyframes, const FeatureMap& map) const {
    FeatureMatcher matcher(map);
    FeaturePoseSolver solver(map, lens_);
    std::vector<Keyframe> located;
    for (const Keyframe& keyframe : keyframes) {
      solver.set_frame(readout_s_ * keyframe.velocity, {});
      matcher.pair_near(keyframe.features, FeatureView(lens_, keyframe.world_T_camera), kLoggedPoseReachPx);
      const auto rough =
          solver.solve_roughly(matcher.match_paired(nullptr), keyframe.world_T_camera, kKeyframeSampling);
      if (!rough) continue;
      const FeatureView view(lens_, *rough);
      const Fix fix = solver.solve(matcher.match_paired(&view), *rough);
      if (fix.status != FixStatus::ok) continue;
      solver.model().remember_factors();
      located.emplace_back(keyframe).world_T_camera = fix.world_T_camera;
    }
    return located;
  }

  /// The points that at least `min_views` of the located keyframes show, and that the map lacks.
  FeatureMap triangulate(const std::vector<Keyframe>& keyframes, const FeatureMap& map, int min_views) const {
    if (std::ssize(keyframes) < min_views) return {};
    Recording unmatched{.size = {lens_.calibration().width, lens_.calibration().height}};
    std::vector<std::optional<Pose>> poses;
    for (const Keyframe& keyframe : keyframes) {
      Recording::View& view =
          unmatched.views.emplace_back(Recording::View{.time_s = keyframe.time_s, .has_features = true});
      const std::vector<double> errors = errors_of(keyframe, map);
      for (std::size_t i = 0; i < errors.size(); ++i) {
        if (errors[i] >= 1.0) view.features.push_back(keyframe.features[i]);
      }
      poses.emplace_back(keyframe.world_T_camera);
    }
    mapping::Reconstruction model(unmatched, poses, std::vector(poses.size(), lens_.calibration()));
    model.bundle.rig.initial_readout_s = readout_s_;
    for (std::size_t i = 0; i < keyframes.size(); ++i) model.frames[i].velocity = keyframes[i].velocity;
    triangulate_tracks(model);
    FeatureMap added = model.to_map();
    // The poses came from the old points, so the new ones are no more certain than those.
    float map_sigma = 0.0F;
    for (const MapPoint& point : map.points) map_sigma += point.map_sigma / static_cast<float>(map.points.size());
    for (MapPoint& point : added.points) point.map_sigma = map_sigma;

    std::vector<int> views(added.points.size());
    for (std::size_t i = 0; i < keyframes.size(); ++i) {
      std::set<std::size_t> seen;
      for_each_match(keyframes[i], added,
                     [&](std::size_t point, std::size_t /*feature*/, double /*error*/) { seen.insert(point); });
      const std::size_t matches = keyframes[i].features.size() - unmatched.views[i].features.size();
      for (const std::size_t point : seen) views[point] += matches < kEnoughMatches ? 2 : 1;
    }
    keep_points(added, [&](std::size_t point) { return views[point] >= min_views; });
    return added;
  }

  /// The sum of errors_of() over the keyframes, each located in this map.
  double error_in(const FeatureMap& map, const std::vector<Keyframe>& keyframes) const {
    double sum = 0.0;
    for (const Keyframe& keyframe : keyframes) sum += static_cast<double>(keyframe.features.size());
    for (const Keyframe& keyframe : locate(keyframes, map)) {
      for (const double error : errors_of(keyframe, map)) sum -= 1.0 - error;
    }
    return sum;
  }

  /// The sum over the keyframes of the points that each should be able to recognise.
  double count_in_view(const FeatureMap& map, const std::vector<Keyframe>& keyframes) const {
    double count = 0.0;
    for (const Keyframe& keyframe : keyframes) {
      const FeatureView view(lens_, keyframe.world_T_camera);
      for (const MapPoint& point : map.points) count += view.see(point, 0, point.size) ? 1.0 : 0.0;
    }
    return count;
  }

 private:
  /// Visits each point and feature that look alike and lie together. The squared error is under one.
  template <typename Visit>
  void for_each_match(const Keyframe& keyframe, const FeatureMap& map, Visit visit) const {
    const FeatureView view(lens_, keyframe.world_T_camera);
    const RollingShutter shutter(readout_s_ * keyframe.velocity, lens_.calibration().height);
    KeypointGrid grid(kMatchGridPx);
    grid.fill(keyframe.features);
    for (std::size_t i = 0; i < map.points.size(); ++i) {
      const auto seen = view.see(map.points[i], i, map.points[i].size);
      const auto pixel =
          seen ? shutter.project(lens_, keyframe.world_T_camera, map.points[i].position.cast<double>(), seen->pixel.y())
               : std::nullopt;
      if (!pixel) continue;
      const Pixel centre = pixel->template cast<float>();
      grid.for_each_near(
          centre.array() - kMatchGridPx, centre.array() + kMatchGridPx, [&](const KeypointGrid::Entry& entry) {
            const Feature& feature = keyframe.features[entry.feature];
            const double error =
                (feature.pixel - centre).squaredNorm() / std::pow(kMatchSigmas * kFeatureSigmaPx * feature.scale, 2);
            if (error < 1.0 && hamming_distance(feature.descriptor, map.descriptors[i]) <= kMaxBitsOfAMatch)
              visit(i, entry.feature, error);
          });
    }
  }

  /// For each feature, the squared error of its best match, or one if it has none.
  std::vector<double> errors_of(const Keyframe& keyframe, const FeatureMap& map) const {
    std::vector<double> errors(keyframe.features.size(), 1.0);
    for_each_match(keyframe, map, [&](std::size_t /*point*/, std::size_t feature, double error) {
      errors[feature] = std::min(errors[feature], error);
    });
    return errors;
  }

  Lens lens_;
  double readout_s_;
};

}  // namespace

FeatureMap update_features(const FeatureMap& map, const Recording& flights, const Calibration& lens, double readout_s,
                           CrossValidation& validation, TaughtRoom& room) {
  FeatureMap kept = map;
  const MissingPoints missing(map, flights);
  const std::vector<bool> is_gone = missing.gone();
  if (std::find(is_gone.begin(), is_gone.end(), true) != is_gone.end() &&
      validation.accepts("dropped points", [&](Fold fold) { return missing.held_out_errors(fold); }))
    keep_points(kept, [&](std::size_t point) { return !is_gone[point]; });

  const int shrink = feature_shrink_factor(lens.width, lens.height);
  const KeyframeMapper mapper(shrunk(lens, shrink), readout_s);
  const std::vector<Keyframe> keyframes = mapper.locate(keyframes_of(flights, shrink), kept);
  FeatureMap added = mapper.triangulate(keyframes, kept, kMinKeyframesOfAPoint);
  const auto trial = [&](Fold fold) {
    const std::vector<Keyframe> held_out = keyframes_in(fold.other(), keyframes);
    const FeatureMap fitted = mapper.triangulate(keyframes_in(fold, keyframes), kept, kMinKeyframesInAFold);
    // The gain is weighed against what the new points predict, so that it does not depend on how much else is in view.
    const double predicted = mapper.count_in_view(fitted, held_out);
    return HeldOutErrors{predicted,
                         predicted + mapper.error_in(merged(kept, fitted), held_out) - mapper.error_in(kept, held_out)};
  };
  if (!added.points.empty() && !validation.accepts("added points", trial)) added = {};

  FeatureMap updated = merged(kept, added);
  room.report_line("features", fmt::format("{} points: {} added from {} keyframes, and {} dropped",
                                           updated.points.size(), updated.points.size() - kept.points.size(),
                                           keyframes.size(), map.points.size() - kept.points.size()));
  return updated;
}

}  // namespace tellonav
