#include "mapping/sfm/reconstruct.h"

#include <numeric>

#include "mapping/bundle_adjustment/motion.h"
#include "mapping/bundle_adjustment/statistics.h"
#include "mapping/sfm/follower.h"
#include "mapping/sfm/track_matcher.h"

namespace tellonav::mapping {
namespace {

constexpr int kMostStarts = 4;
constexpr std::size_t kMostKeysForSigmas = 450;  // The work is cubic in them.

/// A start that sees little, or that is cut off from the rest, is followed by one among the frames that are left.
Tracks follow_most(const Recording& film, const Rig& rig) {
  std::optional<Tracks> best;
  std::vector<int> left(film.views.size());
  std::iota(left.begin(), left.end(), 0);
  for (int start = 0; start < kMostStarts && !left.empty(); ++start) {
    if (best && placed_in(best->frames).size() >= left.size()) break;
    const int first = best_start(Tracks(film, rig), left);
    Tracks tracks(film, rig);
    if (!film.views[first].features.empty()) follow_film(tracks, first);
    std::erase_if(left, [&](int frame) { return frame == first || tracks.frames[frame].world_T_camera; });
    if (!best || placed_in(tracks.frames).size() > placed_in(best->frames).size()) best = std::move(tracks);
  }
  return std::move(*best);
}

}  // namespace

void readjust(Tracks& tracks) {
  if (tracks.keys().size() < 2) return;
  tracks.adjust(tracks.keys(), {.most_steps = 8, .finds_sigmas = tracks.keys().size() <= kMostKeysForSigmas});
  if (tracks.keys().size() > kMostKeysForSigmas)
    tracks.adjust(thinned(tracks.keys(), kMostKeysForSigmas), {.most_steps = 0, .finds_sigmas = true});
  if (hold_doubtful_terms(tracks.bundle.rig)) return readjust(tracks);
  place_the_rest(tracks);
}

Tracks reconstruct(Recording& film, const Rig& rig) {
  for (Recording::View& view : film.views) drop_repeats(view.features, film.size);
  // While the film is short, the finer terms would only take up its errors.
  Rig rough = rig;
  rough.doubts.setZero();
  for (const int term : {0, 3, 4, int{Rig::kReadout}}) rough.doubts[term] = rig.doubts[term];
  Tracks tracks = follow_most(film, rough);
  if (tracks.keys().size() < 2) return tracks;
  place_the_rest(tracks);
  tracks.bundle.rig.doubts.head<Rig::kMount>() = rig.doubts.head<Rig::kMount>();
  tracks.adjust(tracks.keys(), {.most_steps = 8});
  place_the_rest(tracks);
  tracks.attach_attitudes();
  readjust(tracks);
  return tracks;
}

std::vector<SurveyFrame> placed_frames(const Tracks& tracks) {
  std::vector<SurveyFrame> placed = tracks.frames;
  std::erase_if(placed, [](const SurveyFrame& frame) { return !frame.world_T_camera; });
  return placed;
}

std::vector<Keyframe> keyframes_of(const Tracks& tracks, const LandmarkMap* anchor) {
  std::vector<Keyframe> keyframes;
  for (const SurveyFrame& frame : tracks.frames) {
    Keyframe& keyframe = keyframes.emplace_back(Keyframe{.world_T_camera = frame.world_T_camera});
    for (const Detection& detection : frame.detections) {
      if (anchor != nullptr && anchor->find(detection.id) != nullptr) keyframe.add_marker(detection, tracks.lens());
    }
  }
  return keyframes;
}

}  // namespace tellonav::mapping
