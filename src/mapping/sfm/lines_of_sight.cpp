#include "mapping/sfm/lines_of_sight.h"

#include "mapping/sfm/relocalisation.h"

namespace tellonav::mapping {
namespace {

// These are guesses.
constexpr double kMirrorHalfSizeM = 1.2;
constexpr double kHandRadiusM = 0.1;
constexpr double kLongestCarriedStepM = 0.25;  // Pictures that are further apart say nothing of the way between them.

}  // namespace

void add_lines_of_sight(const Recording& sequence, const Reconstruction& model, SpaceEvidence& evidence) {
  for (const Track& track : model.all()) {
    if (!model.is_valid(track)) continue;
    SpaceEvidence::Landmark& landmark = evidence.landmarks.emplace_back(SpaceEvidence::Landmark{track.position});
    for (const TrackObservation& observation : track.observations)
      landmark.seen_from.emplace_back(model.pose_of(observation.frame).translation());
    landmark.sigma_m = track.depth_uncertainty * (track.position - landmark.seen_from[0]).norm();
  }
  for (const Reflection& reflection : find_reflections(sequence, model, model.to_map())) {
    const Eigen::Vector2d half = Eigen::Vector2d::Constant(kMirrorHalfSizeM);
    evidence.mirrors.push_back({Barrier::frame_of(reflection.place, -reflection.normal), {-half, half}});
  }
}

SpaceEvidence evidence_of_a_video(const Recording& sequence, const Reconstruction& model) {
  SpaceEvidence evidence{.tube_radius_m = kHandRadiusM};
  add_lines_of_sight(sequence, model, evidence);
  std::optional<Eigen::Vector3d> last;
  for (const SurveyFrame& frame : model.frames) {
    if (!frame.world_T_camera) continue;
    const Eigen::Vector3d here = frame.world_T_camera->translation();
    evidence.carried.push_back({last && (here - *last).norm() < kLongestCarriedStepM ? *last : here, here});
    last = here;
  }
  return evidence;
}

}  // namespace tellonav::mapping
