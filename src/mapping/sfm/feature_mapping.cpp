#include "mapping/sfm/feature_mapping.h"

#include <fmt/core.h>

#include "config/map_file.h"
#include "config/output_file.h"
#include "flight/settings.h"
#include "geometry/angles.h"
#include "mapping/bundle_adjustment/lens_prior.h"
#include "mapping/free_space/free_space.h"
#include "mapping/free_space/frontiers.h"
#include "mapping/map_files.h"
#include "mapping/progress.h"
#include "mapping/sfm/colmap.h"
#include "mapping/sfm/diagnostics.h"
#include "mapping/sfm/image_sequence.h"
#include "mapping/sfm/lines_of_sight.h"
#include "mapping/sfm/map_extension.h"
#include "mapping/sfm/map_uncertainty.h"
#include "mapping/sfm/pose_check.h"
#include "mapping/sfm/stated_frame.h"
#include "mapping/sfm/structure_from_motion.h"
#include "mapping/sfm/track_building.h"
#include "mapping/sfm/trajectory.h"
#include "mapping/statistics.h"
#include "world/plan_view.h"

namespace tellonav::mapping {
namespace {

// These values are guesses.
constexpr std::size_t kMinMapPoints = 100;
constexpr double kMaxLeanRad = radians(50.0);  // Cameras that lean further suggest that z is not up.
constexpr double kAgreeingShareOfSide = 0.15;
constexpr std::size_t kMaxWarningsOfAKind = 12;
constexpr std::size_t kMaxTrajectoryBytes = 256U << 20U;

double median_error_px(const Reconstruction& model) {
  std::vector<double> errors_px;
  for (const Track& track : model.all()) {
    for (std::size_t i = 0; model.is_valid(track) && i < track.observations.size(); ++i)
      errors_px.push_back(model.reprojection_error_px(track.observations[i], track.position));
  }
  return median_of(errors_px);
}

/// Whether the transform leaves every marker about where it is.
bool keeps_markers(const Similarity& transform, const LandmarkMap& anchor) {
  return std::all_of(anchor.markers().begin(), anchor.markers().end(), [&](const Marker& m) {
    return (transform * m.corners[0] - m.corners[0]).norm() + (transform * m.corners[2] - m.corners[2]).norm() <
           kAgreeingShareOfSide * m.size_m;
  });
}

/// One run of the pipeline: read() the pictures, make a reconstruction in one of two ways, and finish().
class FeatureMapper {
 public:
  FeatureMapper(const FeatureMapOptions& options, const Messages& messages, bool is_tracked)
      : options_(&options),
        messages_(&messages),
        anchor_(load_anchor(options.scale.anchor)),
        sequence_(anchor(), places_named(options.scale), is_tracked) {
    if (options.extend.empty()) return;
    extended_ = parse_map(read_text_file(options.extend));
    if (extended_->features() == nullptr)
      throw InputError(options.extend, 1,
                       "this map has no features to extend. To use its markers, give it as --anchor.");
  }

  ImageSequence& sequence() { return sequence_; }

  void read(const Pictures& pictures, const std::function<void(const Picture&)>& add) {
    pictures([&](const Picture& picture) {
      add(picture);
      progress_.show(fmt::format("{} frames read, {} kept", sequence_.pictures(), sequence_.frames.size()));
    });
    progress_.clear();
  }

  Reconstruction estimate_poses() {
    Rig rig = sequence_.lenses.empty() ? rig_with_guessed_lens(sequence_.recording.size)
                                       : rig_with_calibration(sequence_.lenses.front());
    rig.prior_sigmas[Rig::kReadout] = kReadoutPriorSigmaS;
    Reconstruction model = reconstruct(sequence_.recording, rig);
    // Holding a given lens that is even 1.5 % out bends a real map several times as much as locating with it does.
    const std::string mismatch = describe_lens_mismatch(model.bundle.rig);
    if (!mismatch.empty() && options_->lens_path.empty() && diagnostics_of(model).weak_geometry.empty())
      messages_->warn(mismatch + " The map is made with that lens: add --calibration-out FILE to save it.");
    if (!model.keyframes().empty()) model.transform(1.0, frame_at_first_camera(frames_of(model), 1.0, 0.0).motion);
    return model;
  }

  Reconstruction use_poses(const std::vector<std::optional<Pose>>& world_T_cameras) const {
    Reconstruction model(sequence_.recording, world_T_cameras, sequence_.lenses);
    triangulate_tracks(model);
    return model;
  }

  /// With `metric`, the model is said to be in metres with z up already.
  void finish(Reconstruction model, bool metric) const {
    // Weak geometry is reported first, because it would also spoil the alignment.
    Diagnostics diagnostics = diagnostics_of(model);
    const bool can_align = diagnostics.weak_geometry.empty() && !model.keyframes().empty();
    const auto stated =
        can_align ? stated_frame(options_->scale, anchor(), frames_of(model), *messages_) : std::nullopt;
    // Poses that already agree with the anchor are more exact than an alignment to one small marker.
    if (stated && !(metric && anchor_ && keeps_markers(*stated, *anchor_))) {
      model.transform(stated->scale, stated->motion);
      diagnostics = diagnostics_of(model);
    }
    FeatureMap map = model.to_map();
    map.up_is_uncertain = metric && can_align && !stated && lean_of_cameras_rad(frames_of(model)) > kMaxLeanRad;
    map.metric = (metric || stated) && (!map.up_is_uncertain || options_->scale.z_up);
    if (extended_ && can_align) {
      map = extend_map(*extended_->features(), model);
      diagnostics = diagnostics_of(model);
    } else if (map.up_is_uncertain && !options_->scale.z_up) {
      messages_->warn(
          "these poses do not seem to have z up, so the map cannot be flown in. If they are from SLAM, add --anchor, "
          "--distance or --point. If they are metres with z up, add --z-up.");
    }
    check(model, map, diagnostics);
    messages_->result(fmt::format("{} of {} frames have a pose. The median reprojection error is {:.2f} px.",
                                  registered_frames(model).size(), model.frames.size(), median_error_px(model)));
    if (!model.has_known_poses())
      messages_->result("The map's shape is known to " + describe_map_sigma(model, map.metric) + ".");
    World world = load_world(extended_ ? options_->extend : options_->scale.anchor);
    const bool has_scale = map.metric || map.up_is_uncertain;
    const bool has_free_space = has_scale && add_free_space(evidence_of_a_video(sequence_.recording, model), world);
    if (has_scale && !has_free_space) messages_->warn("no free space could be mapped, so the map shows no obstacles.");
    OutputSet files;
    const std::string lens = options_->lens_path.empty() ? "" : describe_lens(model.bundle.rig);
    if (!options_->lens_path.empty()) {
      write_file(options_->lens_path, format_calibration({model.bundle.rig.lens(), sequence_.recording.sensor_mode},
                                                         fmt::format("From an image sequence: {}.", lens)));
    }
    save_features(
        options_->map_path, std::move(map), extended_ ? &*extended_ : anchor(),
        fmt::format("{} from {} keyframes.", extended_ ? "Extended" : "Triangulated", model.keyframes().size()),
        *messages_, world);
    files.commit();
    if (has_free_space) report_free_space(*world.obstacles);
    if (options_->lens_path.empty()) return;
    messages_->result(fmt::format("The lens is in {}: {}.", options_->lens_path, lens));
  }

 private:
  const LandmarkMap* anchor() const { return anchor_ ? &*anchor_ : nullptr; }
  std::vector<NamedFrame> frames_of(const Reconstruction& model) const {
    return named_frames(model, anchor(), sequence_.frames);
  }

  void report_free_space(const Obstacles& obstacles) const {
    const double clearance_m = Limits().clearance_m;
    messages_->result(fmt::format("Its free space is in {}: {}.", free_space_beside(options_->map_path).string(),
                                  summary_of(obstacles, clearance_m)));
    const FlyableSpace flyable = flyable_space_of(obstacles, clearance_m);
    if (flyable.box.isEmpty()) {
      messages_->warn(
          "none of the free space is wide enough to fly in. Record more of the room, from further apart; or remove "
          "free_space from the map, and keep the fence clear yourself.");
    } else if (const std::string unknown = describe_frontiers(obstacles, flyable.box.center().z()); !unknown.empty()) {
      messages_->note("note: " + unknown);
    }
  }

  Diagnostics diagnostics_of(const Reconstruction& model) const {
    if (model.has_known_poses()) return {.gaps = find_weak_stretches(model, frames_of(model))};
    return diagnose(sequence_.recording, model, model.to_map());
  }

  /// Warns of what is weak, and throws if the map must not be written.
  void check(const Reconstruction& model, const FeatureMap& map, const Diagnostics& diagnostics) const {
    for (const auto* sentences : {&diagnostics.gaps, &diagnostics.jumps, &diagnostics.hazards}) {
      for (const std::string& sentence : thinned(*sentences, kMaxWarningsOfAKind)) messages_->warn(sentence);
      if (sentences->size() > kMaxWarningsOfAKind)
        messages_->warn(fmt::format("and {} more like these.", sentences->size() - kMaxWarningsOfAKind));
    }
    if (!diagnostics.weak_geometry.empty())
      throw std::runtime_error("no map is written, because " + diagnostics.weak_geometry[0]);
    if (map.points.size() < kMinMapPoints) {
      throw std::runtime_error(
          fmt::format("only {} points were found, so no map is written. The pictures need texture, and parallax from "
                      "stepping sideways.",
                      map.points.size()));
    }
    if (sequence_.lenses.empty() && !(focal_sigma_of(model.bundle.rig) <= kMaxFocalSigmaByFeatures))
      throw std::runtime_error(
          "the pictures do not determine the focal length, so nothing is written. Turn and tilt the camera more, or "
          "give --calibration.");
    // Poses that are given need no parallax, so such a map is right near the camera's path.
    if (const double share = span_of_range(model); share < kMinSpanOfRange) {
      messages_->warn(fmt::format(
          "the camera moved only {:.0f} % of the distance to what it saw. So the map's depths are uncertain, and so "
          "will be any pose far from the camera's path. Record from places that are further apart.",
          100 * share));
    }
  }

  const FeatureMapOptions* options_;
  const Messages* messages_;
  std::optional<LandmarkMap> anchor_;
  std::optional<LandmarkMap> extended_;
  ImageSequence sequence_;
  Progress progress_;
};

}  // namespace

void map_image_sequence(const Pictures& pictures, const FeatureMapOptions& options, const Messages& messages) {
  FeatureMapper mapper(options, messages, true);
  mapper.read(pictures, [&](const Picture& picture) { mapper.sequence().add(picture); });
  if (mapper.sequence().frames.empty()) throw InputError("the input has no frame. Give a video.");
  mapper.finish(mapper.estimate_poses(), false);
}

void map_photographs(const Pictures& pictures, const FeatureMapOptions& options, const Messages& messages) {
  FeatureMapper mapper(options, messages, false);
  ImageSequence& sequence = mapper.sequence();
  ColmapJob colmap;
  mapper.read(pictures, [&](const Picture& picture) {
    sequence.add(picture);
    colmap.add(picture.frame.image);
  });
  mapper.finish(mapper.use_poses(colmap.find_poses(sequence.recording, sequence.lenses.at(0))), false);
}

void map_posed_pictures(const std::vector<PosedPictures>& inputs, bool metric, const FeatureMapOptions& options,
                        const Messages& messages) {
  FeatureMapper mapper(options, messages, false);
  ImageSequence& sequence = mapper.sequence();
  int without_pose = 0;
  ViewPoses poses;
  ViewPoses at_steady_rate;
  std::vector<std::pair<std::string, std::size_t>> sources;  // Each file of poses, and the end of its views.
  for (const PosedPictures& input : inputs) {
    std::optional<Trajectory> trajectory;
    if (!input.world_T_camera) trajectory.emplace(read_text_file(input.trajectory_path, kMaxTrajectoryBytes));
    mapper.read(input.pictures, [&](const Picture& picture) {
      const auto pose_at = [&](double time_s) {
        if (!trajectory) return input.world_T_camera;
        return picture.from_video ? trajectory->of_video_frame(time_s)
                                  : trajectory->of_image(picture.source, picture.frame.index);
      };
      const std::optional<Pose> pose = pose_at(picture.frame.exposed_at_s);
      const std::optional<Pose> steady = pose_at(picture.steady_time_s);
      without_pose += static_cast<int>(!pose && !steady);
      if (!pose && !steady) return sequence.skip();
      sequence.add(picture, pose ? *pose : *steady, trajectory ? trajectory->diagonal() : 0.0);
      poses.resize(sequence.frames.size(), pose);
      at_steady_rate.resize(sequence.frames.size(), steady);
    });
    if (sources.empty() || sources.back().first != input.trajectory_path)
      sources.emplace_back(input.trajectory_path, 0);
    sources.back().second = poses.size();
  }
  if (sequence.frames.empty()) {
    throw InputError(
        inputs.at(0).trajectory_path, 1,
        "no pose is at the time of a frame. A video's first frame is at 0, and an image is at the time in its name.");
  }
  if (without_pose > 0)
    messages.note(fmt::format("{} of {} frames have no pose, and are left out.", without_pose, sequence.pictures()));
  std::size_t begin = 0;
  for (const auto& [path, end] : sources) {
    const std::size_t first = std::exchange(begin, end);
    const auto part = [&, count = end - first](const auto& all) { return std::span(all).subspan(first, count); };
    const ViewPoses fitted =
        poses_that_fit({part(sequence.recording.views), part(sequence.lenses), part(poses), part(at_steady_rate)},
                       path.empty() ? "the model" : path, messages);
    std::copy(fitted.begin(), fitted.end(), poses.begin() + static_cast<std::ptrdiff_t>(first));
  }
  mapper.finish(mapper.use_poses(poses), metric);
}

void save_features(const std::string& path, FeatureMap features, const LandmarkMap* anchor, const std::string& comment,
                   const Messages& messages, const World& world) {
  const bool unscaled = !features.metric && !features.up_is_uncertain;
  const LandmarkMap map(anchor != nullptr ? anchor->dictionary() : all_dictionaries().front(),
                        anchor != nullptr ? anchor->markers() : std::vector<Marker>(),
                        std::make_shared<FeatureMap>(std::move(features)));
  save_map(path, map, comment, world);
  messages.result(
      fmt::format("{} has {}, with its points in {}.", path, summary_of(map), features_beside(path).string()));
  if (unscaled)
    messages.result(
        "It has no metric scale: `locate` can use it, but it cannot be flown in. For that, give --anchor, --distance "
        "or --point.");
}

}  // namespace tellonav::mapping
