#include "cli/laptop/film.h"
#include "cli/output.h"
#include "geometry/angles.h"
#include "mapping/bundle_adjustment/progress.h"
#include "mapping/sfm/colmap.h"
#include "mapping/sfm/trajectory.h"

namespace tellonav::cli {
namespace {

constexpr double kKeyframeShareOfPath = 0.02;
constexpr double kKeyframeTurnRad = radians(4.0);
constexpr std::size_t kMostTrajectoryBytes = 256U << 20U;

/// Chooses keyframes from one input after another.
class ScanReader {
 public:
  ScanReader(const ScaleArguments& scale, const LandmarkMap* anchor, mapping::ColmapJob* colmap)
      : maker_(anchor), colmap_(colmap), named_(places_named(scale)) {}

  void read(const CalibratedInput& camera, const mapping::Trajectory* trajectory,
            const std::vector<std::string>& inputs) {
    camera.for_each_frame(inputs, [&](const InputFrame& input, const Calibration& calibration) {
      const std::int64_t index = frames_++;
      std::optional<Pose> pose;
      if (trajectory != nullptr) {
        pose = input.from_video ? trajectory->of_video_frame(input.frame.exposed_at_s)
                                : trajectory->of_image(input.source, input.frame.index);
        unposed_ += static_cast<int>(!pose);
        if (!pose) return;
      }
      const bool named = named_.contains(std::to_string(index));
      if (pose && input.follows_last && !named && !keyframes.empty() && !is_new(*pose, *trajectory)) return;
      mapping::Keyframe& keyframe = keyframes.emplace_back(maker_.make(input.frame.image, calibration));
      keyframe.name = keyframe_name(input);
      keyframe.index = index;
      keyframe.quarter_turns = input.quarter_turns;
      keyframe.world_T_camera = pose;
      if (colmap_ != nullptr) add_to_colmap(input.source);
      progress_.show(fmt::format("{} frames, {} views", frames_, keyframes.size()));
    });
    progress_.clear();
  }

  std::int64_t frames() const { return frames_; }
  int unposed() const { return unposed_; }

  std::vector<mapping::Keyframe> keyframes;

 private:
  bool is_new(const Pose& pose, const mapping::Trajectory& trajectory) const {
    const Pose& last = *keyframes.back().world_T_camera;
    return (pose.translation() - last.translation()).norm() > kKeyframeShareOfPath * trajectory.diagonal() ||
           angle_between(pose.linear(), last.linear()) > kKeyframeTurnRad;
  }

  void add_to_colmap(const std::string& source) {
    if (keyframes.back().lens->calibration().fx != keyframes.front().lens->calibration().fx) {
      throw InputError(source + ": without --poses, all pictures must be of one camera and one size. Leave this out.");
    }
    colmap_->add(maker_.last_image());
  }

  mapping::KeyframeMaker maker_;
  mapping::ColmapJob* colmap_;
  mapping::Progress progress_;
  std::set<std::string> named_;
  std::int64_t frames_ = 0;
  int unposed_ = 0;
};

}  // namespace

int features(const FeaturesArguments& arguments) {
  const std::size_t groups = std::max(arguments.calibrations.size(), arguments.poses.size());
  const auto fits = [&](const std::vector<std::string>& files) {
    return files.size() <= 1 || files.size() == arguments.inputs.size();
  };
  if (!fits(arguments.calibrations) || !fits(arguments.poses))
    throw InputError("give --calibration and --poses once each, or once for each input.");
  std::vector<std::string> inputs = arguments.inputs;
  inputs.insert(inputs.end(), arguments.calibrations.begin(), arguments.calibrations.end());
  inputs.insert(inputs.end(), arguments.poses.begin(), arguments.poses.end());
  check_map_output(arguments.out, inputs);
  const std::optional<LandmarkMap> anchor = load_anchor(arguments.scale.anchor);
  std::optional<mapping::ColmapJob> colmap;
  if (arguments.poses.empty()) {
    if (const auto status = map_film(arguments, anchor ? &*anchor : nullptr)) return *status;
    colmap.emplace();
  }

  ScanReader reader(arguments.scale, anchor ? &*anchor : nullptr, colmap ? &*colmap : nullptr);
  for (std::size_t i = 0; i < groups; ++i) {
    std::optional<mapping::Trajectory> trajectory;
    if (!colmap) trajectory.emplace(read_text_file(arguments.poses[i % arguments.poses.size()], kMostTrajectoryBytes));
    reader.read(CalibratedInput(arguments.calibrations[i % arguments.calibrations.size()]),
                trajectory ? &*trajectory : nullptr, groups == 1 ? arguments.inputs : std::vector{arguments.inputs[i]});
  }
  if (reader.keyframes.empty()) {
    throw InputError(
        arguments.poses.front(), 1,
        "no pose is at the time of a frame. A video's frame i is at i / fps, and an image is at the time in its name.");
  }
  if (reader.unposed() > 0)
    fmt::print(stderr, "{} of {} frames have no pose, and are left out.\n", reader.unposed(), reader.frames());
  if (colmap) colmap->find_poses(reader.keyframes);
  return map_keyframes(arguments.out, std::move(reader.keyframes), !colmap && !arguments.unscaled, arguments.scale,
                       anchor ? &*anchor : nullptr);
}

}  // namespace tellonav::cli
