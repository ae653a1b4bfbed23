#include "cli/laptop/film.h"

#include "camera/files/frame_input.h"
#include "cli/output.h"
#include "landmarks/markers/marker_search.h"
#include "mapping/bundle_adjustment/film_camera.h"
#include "mapping/bundle_adjustment/first_lens.h"
#include "mapping/bundle_adjustment/progress.h"
#include "mapping/bundle_adjustment/statistics.h"
#include "mapping/sfm/oddities.h"
#include "mapping/sfm/reconstruct.h"

namespace tellonav::cli {
namespace {

class FilmReader {
 public:
  FilmReader(const ScaleArguments& scale, const LandmarkMap* anchor) : anchor_(anchor), named_(places_named(scale)) {}

  void look(const InputFrame& input, const std::optional<Calibration>& fitted) {
    const Size size{input.frame.image.width, input.frame.image.height};
    if (film.views.empty()) std::tie(film.size, film.sensor_mode, lens) = std::tie(size, input.sensor_mode, fitted);
    if (size != film.size || input.sensor_mode != film.sensor_mode || fitted != lens)
      throw InputError(input.source +
                       ": without --poses, all pictures must be of one camera and one size. Leave this out.");
    const bool is_named = named_.contains(std::to_string(input.frame.index));
    const bool is_cut = follows_a_cut(input.frame.image);
    if (input.follows_last && !is_named && !is_cut && !camera_.wants(input.frame.exposed_at_s)) return;
    Recording::View& view = film.views.emplace_back(Recording::View{input.frame.exposed_at_s});
    camera_.take(input.frame.image, view);
    if (anchor_ != nullptr) view.detections = MarkerSearch(*anchor_, nullptr).find_all(input.frame.image);
    labels.push_back({.name = keyframe_name(input), .index = input.frame.index, .quarter_turns = input.quarter_turns});
    progress_.show(fmt::format("{} frames", input.frame.index + 1));
  }

  Recording film;
  std::optional<Calibration> lens;
  std::vector<mapping::Keyframe> labels;  ///< One for each view.

 private:
  /// A video may have been made from photographs, and then none can be spared.
  bool follows_a_cut(const GreyView& image) {
    constexpr int kSamples = 32;  // Each way.
    Eigen::VectorXf now(kSamples * kSamples);
    for (int y = 0; y < kSamples; ++y) {
      const std::uint8_t* row = image.row(y * image.height / kSamples);
      for (int x = 0, column = 0; x < kSamples; ++x, column = x * image.width / kSamples)
        now[y * kSamples + x] = row[column];
    }
    now = (now.array() - now.mean()).matrix().normalized();
    const bool is_cut = before_.size() > 0 && now.dot(before_) < 0.75F;
    before_ = now;
    return is_cut;
  }

  Eigen::VectorXf before_;
  const LandmarkMap* anchor_;
  std::set<std::string> named_;
  mapping::FilmCamera camera_;
  mapping::Progress progress_;
};

void warn_of(const std::vector<std::string>& sentences) {
  for (const std::string& sentence : mapping::thinned(sentences, 12)) fmt::print(stderr, "warning: {}\n", sentence);
}

/// A given lens that fits is kept, since the map will be used with it.
mapping::Tracks reconstruct_film(FilmReader& reader, bool wants_lens) {
  mapping::Rig rig =
      reader.lens ? mapping::rig_with_borrowed(*reader.lens) : mapping::rig_with_guessed_lens(reader.film.size);
  rig.doubts[mapping::Rig::kReadout] = mapping::kReadoutDoubtS;
  mapping::Tracks tracks = mapping::reconstruct(reader.film, rig);
  if (wants_lens) return tracks;
  if (const std::string misfit = mapping::describe_lens_misfit(tracks.bundle.rig); !misfit.empty()) {
    warn_of({misfit + " The map is made with that lens: add --calibration-out FILE to have it."});
    return tracks;
  }
  tracks.bundle.rig.doubts.head<Lens::kTerms>().setZero();
  tracks.bundle.rig.terms.head<Lens::kTerms>().setZero();
  readjust(tracks);
  return tracks;
}

}  // namespace

std::optional<int> map_film(const FeaturesArguments& arguments, const LandmarkMap* anchor) {
  const bool has_lens = !arguments.calibrations.empty();
  std::string lens_path = arguments.calibration_out;
  if (!has_lens && lens_path.empty())
    lens_path = std::filesystem::path(arguments.out).replace_extension().string() + "-camera.yaml";
  if (lens_path.empty() && std::none_of(arguments.inputs.begin(), arguments.inputs.end(), is_video))
    return std::nullopt;
  std::vector<std::string> kept = arguments.inputs;
  kept.insert(kept.end(), arguments.calibrations.begin(), arguments.calibrations.end());
  kept.push_back(arguments.scale.anchor);
  check_calibration_output(lens_path, arguments.out, kept);

  FilmReader reader(arguments.scale, anchor);
  if (has_lens) {
    CalibratedInput(arguments.calibrations[0])
        .for_each_frame(arguments.inputs,
                        [&](const InputFrame& input, const Calibration& lens) { reader.look(input, lens); });
  } else {
    for_each_frame(arguments.inputs, std::nullopt, [&](const InputFrame& input) { reader.look(input, std::nullopt); });
  }
  if (reader.film.views.empty()) throw InputError(arguments.inputs.front() + ": this has no frame. Give a video.");
  mapping::Tracks tracks = reconstruct_film(reader, !lens_path.empty());
  std::vector<mapping::Keyframe> keyframes = keyframes_of(tracks, anchor);
  for (std::size_t i = 0; i < keyframes.size(); ++i) {
    const mapping::Keyframe& label = reader.labels[i];
    std::tie(keyframes[i].name, keyframes[i].index, keyframes[i].quarter_turns) =
        std::tie(label.name, label.index, label.quarter_turns);
  }
  const std::size_t placed = placed_frames(tracks).size();
  if (placed < 3)
    throw std::runtime_error(
        "nothing could be followed from frame to frame, so no map is written. A scan needs texture, light and slow "
        "moves.");
  tracks.transform(1.0, mapping::frame_at_first_camera(keyframes, 1.0, 0.0).motion);
  for (std::size_t i = 0; i < keyframes.size(); ++i) keyframes[i].world_T_camera = tracks.frames[i].world_T_camera;

  // The film's own faults come first, since they also spoil any stated frame.
  mapping::Oddities oddities = find_oddities(reader.film, tracks, tracks.to_map());
  const auto frame = oddities.flaws.empty() ? stated_frame(arguments.scale, anchor, keyframes) : std::nullopt;
  if (frame) {
    tracks.transform(frame->scale, frame->motion);
    oddities = find_oddities(reader.film, tracks, tracks.to_map());
  }
  for (const auto* sentences : {&oddities.gaps, &oddities.flaws, &oddities.leaps, &oddities.hazards})
    warn_of(*sentences);
  FeatureMap map = tracks.to_map();
  if (!oddities.flaws.empty() || map.points.size() < kLeastMapPoints)
    throw std::runtime_error(
        "the film does not fix the room's shape, so no map is written. A scan needs texture, and parallax from "
        "stepping sideways.");
  const mapping::Rig& rig = tracks.bundle.rig;
  if (!has_lens && !(focal_sigma_of(rig) <= mapping::kMostFocalSigma))
    throw std::runtime_error(
        "the film does not fix the focal length, so nothing is written. Turn and tip the camera more, or give "
        "--calibration.");
  if (frame) frame->apply(keyframes);
  check_span(keyframes, map);
  fmt::print("{} of {} frames were placed.\n", placed, keyframes.size());
  map.metric = frame.has_value();
  save_features(arguments.out, std::move(map), anchor,
                fmt::format("From a film, by {} key frames.", tracks.keys().size()));
  if (lens_path.empty()) return kDone;
  write_file(lens_path, format_calibration({rig.lens(), reader.film.sensor_mode},
                                           fmt::format("From a film: {}.", describe_lens(rig))));
  fmt::print("The lens is in {}: {}.\n", lens_path, describe_lens(rig));
  return kDone;
}

}  // namespace tellonav::cli
