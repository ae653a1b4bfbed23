#include "mapping/sfm/structure_from_motion.h"

#include <numeric>

#include "mapping/bundle_adjustment/motion_survey.h"
#include "mapping/sfm/guided_matching.h"
#include "mapping/sfm/incremental_mapper.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr int kMaxStarts = 4;
constexpr std::size_t kMaxKeyframesForSigmas = 450;  // The work is cubic in their number.

/// A start may be cut off from the rest of the sequence. So it starts again among the frames that are left, and keeps
/// the largest result.
Reconstruction largest_reconstruction(const Recording& sequence, const Rig& rig) {
  std::optional<Reconstruction> best;
  std::vector<int> left(sequence.views.size());
  std::iota(left.begin(), left.end(), 0);
  for (int start = 0; start < kMaxStarts && !left.empty(); ++start) {
    if (best && registered_in(best->frames).size() >= left.size()) break;
    const int first = best_initial_frame(Reconstruction(sequence, rig), left);
    Reconstruction model(sequence, rig);
    if (!sequence.views[first].features.empty()) register_frames(model, first);
    std::erase_if(left, [&](int frame) { return frame == first || model.frames[frame].world_T_camera; });
    if (!best || registered_in(model.frames).size() > registered_in(best->frames).size()) best = std::move(model);
  }
  return std::move(*best);
}

}  // namespace

void readjust(Reconstruction& model) {
  if (model.keyframes().size() < 2) return;
  model.adjust(model.keyframes(),
               {.max_iterations = 8, .finds_sigmas = model.keyframes().size() <= kMaxKeyframesForSigmas});
  if (model.keyframes().size() > kMaxKeyframesForSigmas)
    model.adjust(thinned(model.keyframes(), kMaxKeyframesForSigmas), {.max_iterations = 0, .finds_sigmas = true});
  if (hold_uncertain_terms(model.bundle.rig)) return readjust(model);
  register_remaining_frames(model);
}

Reconstruction reconstruct(Recording& sequence, const Rig& rig) {
  for (Recording::View& view : sequence.views) drop_repetitive_features(view.features, sequence.size);
  // While there are few keyframes, the finer terms of the lens would only absorb other errors, so they are held.
  Rig rough = rig;
  rough.prior_sigmas.setZero();
  for (const int term : {0, 3, 4, int{Rig::kReadout}}) rough.prior_sigmas[term] = rig.prior_sigmas[term];
  Reconstruction model = largest_reconstruction(sequence, rough);
  if (model.keyframes().size() < 2) return model;
  register_remaining_frames(model);
  model.bundle.rig.prior_sigmas.head<Rig::kMount>() = rig.prior_sigmas.head<Rig::kMount>();
  model.adjust(model.keyframes(), {.max_iterations = 8});
  register_remaining_frames(model);
  model.attach_attitudes();
  readjust(model);
  return model;
}

std::vector<SurveyFrame> registered_frames(const Reconstruction& model) {
  std::vector<SurveyFrame> placed = model.frames;
  std::erase_if(placed, [](const SurveyFrame& frame) { return !frame.world_T_camera; });
  return placed;
}

std::vector<NamedFrame> named_frames(const Reconstruction& model, const LandmarkMap* anchor,
                                     std::vector<NamedFrame> named) {
  named.resize(model.frames.size());
  for (int frame = 0; frame < std::ssize(named); ++frame) {
    named[frame].world_T_camera = model.frames[frame].world_T_camera;
    for (const Detection& detection : model.frames[frame].detections) {
      if (anchor == nullptr || anchor->find(detection.id) == nullptr) continue;
      auto& [id, rays] = named[frame].markers.emplace_back();
      id = detection.id;
      for (std::size_t i = 0; i < 4; ++i)
        rays[i] = model.lens_of(frame).ray(detection.corners[i].cast<double>()).value_or(Eigen::Vector3d::UnitZ());
    }
  }
  return named;
}

}  // namespace tellonav::mapping
