#include "mapping/sfm/structure_from_motion.h"

#include "geometry/angles.h"
#include "mapping/bundle_adjustment/attitude.h"
#include "mapping/bundle_adjustment/crop_shifts.h"
#include "mapping/bundle_adjustment/motion_survey.h"
#include "mapping/sfm/guided_matching.h"
#include "mapping/sfm/incremental_mapper.h"
#include "mapping/sfm/map_uncertainty.h"
#include "mapping/sfm/repeated_mapping.h"
#include "mapping/sfm/track_alignment.h"
#include "mapping/sfm/track_building.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

// A walker's rate of turn changes by about 10 degrees a second between frames, and a readout takes about 15 ms.
constexpr double kFirstReadoutTurnSigmaRad = radians(0.15);
// What the residuals cannot show. On three real cameras, the focal length that natural features gave differed from the
// published one by 0.4, 1.6 and 1.8 %, while the residuals implied 0.1 to 0.3 %. This puts all within three sigmas.
constexpr double kLensBiasSigma = 0.006;

void adjust_precisely(Reconstruction& model) {
  find_velocities(registered_in(model.frames));
  model.adjust(model.keyframes(), {.max_iterations = 20, .is_precise = true});
}

/// A global shutter, or a smooth walk, needs little or no freedom for each frame's own rotation.
void learn_readout_turn_sigma(Reconstruction& model) {
  double squares = 0.0;
  for (const int keyframe : model.keyframes()) squares += model.frames[keyframe].readout_turn.squaredNorm();
  model.bundle.readout_turn_sigma_rad = std::sqrt(squares / static_cast<double>(model.keyframes().size())) + 1e-5;
}

/// The frames were registered as if their crop did not move, which bends the map and may leave gaps in it.
void allow_for_crop_shifts(Reconstruction& model) {
  Reconstruction trial = model;
  std::vector<SurveyFrame*> keyframes;
  for (const int keyframe : trial.keyframes()) keyframes.push_back(&trial.frames[keyframe]);
  if (!find_crop_shifts(keyframes, trial.bundle, [&] { trial.adjust(trial.keyframes(), {.max_iterations = 10}); }))
    return;
  model = std::move(trial);
  model.attach_attitudes();
  register_frames(model, true);
  register_remaining_frames(model);
}

}  // namespace

void readjust(Reconstruction& model) {
  if (model.keyframes().size() < 2) return;
  adjust_precisely(model);
  const std::vector<int> weak = find_map_sigmas(model);
  if (hold_uncertain_terms(model.bundle.rig)) return readjust(model);
  Rig& rig = model.bundle.rig;
  for (int term = Rig::kFocal; term < Rig::kFocal + 3 && rig.is_free(term); ++term)
    rig.sigmas[term] = std::hypot(rig.sigmas[term], kLensBiasSigma);
  model.remove_keyframes(weak);
  if (!model.keyframes().empty()) register_remaining_frames(model);
}

Reconstruction reconstruct(Recording& sequence, const Rig& rig) {
  for (Recording::View& view : sequence.views) drop_repetitive_features(view, sequence.size);
  // While there are few keyframes, the finer terms of the lens would only absorb other errors, so they are held.
  Rig rough = rig;
  rough.prior_sigmas.setZero();
  for (const int term : {0, 3, 4, int{Rig::kReadout}}) rough.prior_sigmas[term] = rig.prior_sigmas[term];
  Reconstruction model = map_until_confirmed(sequence, rough);
  if (model.keyframes().size() < 2) return {sequence, rig};

  model.bundle.rig.prior_sigmas.head<Rig::kMount>() = rig.prior_sigmas.head<Rig::kMount>();
  if (model.bundle.rig.is_stabilised()) allow_for_crop_shifts(model);
  model.bundle.readout_turn_sigma_rad = kFirstReadoutTurnSigmaRad;
  align_tracks(model);
  adjust_precisely(model);
  learn_readout_turn_sigma(model);
  complete_tracks(model);
  align_tracks(model);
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
