#include "mapping/bundle_adjustment/attitude.h"

#include "geometry/angles.h"
#include "localize/refine.h"
#include "mapping/bundle_adjustment/hand_eye.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kHeadingIntervalS = 10.0;
// A mount that is further than this from the configured one replaces it.
constexpr double kFarMountRad = radians(20.0);
constexpr double kMapTiltSigmaRad = radians(0.7);  // How far an existing map's z is from true up.
constexpr double kStabiliserModelError = 0.2;      // As a share of the tilt that it absorbs.

/// The largest roll and pitch at which the picture's response is known.
Eigen::Array2d tested_tilt_rad(const std::vector<SurveyFrame*>& located, const AttitudeTrack& track,
                               const HandEye& found) {
  const bool is_known_to_be_rigid = !found.is_stabilised.value_or(true);
  Eigen::Array2d most_rad = Eigen::Array2d::Constant(is_known_to_be_rigid ? kInfinity : 0.0);
  for (const SurveyFrame* frame : located) {
    if (const auto sample = track.at(frame->time_s - found.time_offset_s))
      most_rad = most_rad.max(sample->tilt_rad.abs());
  }
  return most_rad;
}

void free_mounting(bool finds_up, Bundle& bundle) {
  Rig& rig = bundle.rig;
  for (int term = Rig::kMount; term < Rig::kMount + 3; ++term) {
    if (!rig.is_free(term)) rig.prior_sigmas[term] = kFarMountRad;
  }
  // Only tilts show the mount's yaw, and it is unknown about which axes a re-projection removes them. A narrower prior
  // is from another measurement, and stays.
  rig.mount_yaw_is_nuisance =
      rig.is_stabilised() && !bundle.has_crop_shifts() && rig.prior_sigmas[Rig::kMount + 2] == kFarMountRad;
  rig.prior_sigmas[Rig::kTimeOffset] = 0.2;
  rig.prior_sigmas.segment<2>(Rig::kUp).setConstant(finds_up ? kFarMountRad : kMapTiltSigmaRad);
}

}  // namespace

void find_velocities(const std::vector<SurveyFrame*>& frames) {
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const auto neighbour = [&](std::size_t at) {
      return at < frames.size() && std::abs(frames[at]->time_s - frames[i]->time_s) <= kLongestAttitudeGapS ? frames[at]
                                                                                                            : frames[i];
    };
    const SurveyFrame& from = *neighbour(i - 1);
    const SurveyFrame& to = *neighbour(i + 1);
    frames[i]->velocity << to.world_T_camera->translation() - from.world_T_camera->translation(),
        small_turn(Eigen::Quaterniond(to.world_T_camera->linear() * from.world_T_camera->linear().transpose()));
    frames[i]->velocity /= std::max(to.time_s - from.time_s, 1e-3);
  }
}

bool attach_attitudes(const std::vector<SurveyFrame*>& frames, const std::vector<records::StateIn>& states,
                      bool finds_up, Bundle& bundle) {
  Rig& rig = bundle.rig;
  std::vector<SurveyFrame*> located = frames;
  std::erase_if(located, [](const SurveyFrame* frame) { return !frame->world_T_camera; });
  const std::optional<HandEye> found = calibrate_hand_eye(located, states, rig);
  if (!found) return false;
  rig.terms.tail<Rig::kTerms - Rig::kMount>().setZero();
  rig.initial_time_offset_s = found->time_offset_s;
  rig.stabiliser = found->stabiliser;
  // The poses are then the sensor's, which follows all of the pitch. What the stabiliser absorbs is the crop's shift.
  if (bundle.has_crop_shifts()) rig.stabiliser.axes[1] = {};
  rig.found_stabilised = found->is_stabilised;
  if (angle_between(found->body_R_camera, rig.initial_body_R_camera) > kFarMountRad)
    rig.initial_body_R_camera = found->body_R_camera;

  const AttitudeTrack track(states, rig.stabiliser);
  const AttitudeTrack picture_track(states, found->stabiliser);
  const Eigen::Array2d tested_rad = tested_tilt_rad(located, track, *found);
  Eigen::Vector3d up = Eigen::Vector3d::Zero();
  for (std::size_t i = 1; i + 1 < frames.size(); ++i) {
    SurveyFrame& frame = *frames[i];
    const auto sample = track.at(frame.time_s - found->time_offset_s);
    const double span_s = frames[i + 1]->time_s - frames[i - 1]->time_s;
    frame.attitude.reset();
    if (!sample || span_s > 2.0 * kLongestAttitudeGapS) continue;
    Eigen::Array3d variances = found->error_rad.max(kAttitudeSigmaRad).square();
    variances.head<2>() += (kStabiliserModelError * sample->absorbed_rad).square() +
                           (sample->tilt_rad.abs() - tested_rad).max(0.0).square();
    frame.attitude = {sample->tello_R_body.toRotationMatrix(),
                      static_cast<int>((frame.time_s - frames[0]->time_s) / kHeadingIntervalS), variances.sqrt()};
    if (bundle.has_crop_shifts()) {
      const double absorbed_rad = picture_track.at(frame.time_s - found->time_offset_s)->absorbed_rad[1];
      const double sigma_rad = std::hypot(kRoundedTurnSigmaRad, kStabiliserModelError * absorbed_rad);
      frame.attitude->crop_shift_y = {rig.lens().fy * absorbed_rad, rig.lens().fy * sigma_rad};
    }
    if (frame.world_T_camera)
      up += frame.world_T_camera->linear() *
            (frame.attitude->tello_R_body * rig.initial_body_R_camera).row(2).transpose();
  }
  if (finds_up && !up.isZero()) rig.initial_level_R_world = turn_to_z(up);
  free_mounting(finds_up, bundle);
  return true;
}

}  // namespace tellonav::mapping
