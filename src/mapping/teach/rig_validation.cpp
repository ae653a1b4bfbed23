#include "mapping/teach/rig_validation.h"

#include "geometry/angles.h"
#include "localize/observation_model.h"
#include "localize/rolling_shutter.h"
#include "mapping/bundle_adjustment/attitude.h"
#include "mapping/bundle_adjustment/bundle_adjustment.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr std::size_t kMinFramesInAFold = 5;
constexpr int kReweightings = 5;
// A tilt that all frames share may be the map's own, up to this angle. It is the bundle adjustment's prior sigma.
constexpr double kMapTiltRad = radians(0.7);

// In rendered flights, the markers' squared shifts with the new lens are at most 0.6 of those with a wrong old lens,
// and at least 0.85 of those with a correct one.
constexpr double kMinShiftRatio = 0.75;
constexpr double kMaxShiftM = 0.05;  // A marker that is further from its old place has been moved.

using SurveyFrames = std::vector<mapping::SurveyFrame>;

SurveyFrames frames_in(Fold fold, SurveyFrames frames) {
  std::erase_if(frames, [&](const mapping::SurveyFrame& frame) { return !fold.contains(frame.time_s); });
  return frames;
}

/// The Cauchy loss of a frame's reprojection errors, at the pose that fits them best.
double reprojection_loss(const mapping::SurveyFrame& frame, const Lens& lens, const std::map<int, Marker>& markers,
                         double readout_s) {
  Pose pose = *frame.world_T_camera;
  std::vector<Observation> observations;
  std::vector<double> variances;
  for (const Detection& detection : frame.used) {
    for (std::size_t i = 0; i < 4; ++i)
      observations.push_back({markers.at(detection.id).corners[i], detection.corners[i].cast<double>()});
  }
  variances.resize(observations.size(), kFeatureSigmaPx * kFeatureSigmaPx);
  const RollingShutter shutter(readout_s * frame.velocity, lens.calibration().height);
  for (const mapping::Keypoint& keypoint : frame.keypoints) {
    const Eigen::Vector3d point = keypoint.position.cast<double>();
    observations.push_back(
        {point + shutter.displacement(keypoint.pixel.y(), point - pose.translation()), keypoint.pixel.cast<double>()});
    variances.push_back(std::pow(kFeatureSigmaPx * keypoint.scale, 2));
  }
  for (int round = 0;; ++round) {
    double loss = 0.0;
    for (std::size_t i = 0; i < observations.size(); ++i) {
      observations[i].weight = 1.0 / variances[i];
      const double square = std::min(squared_error({&observations[i], 1}, lens, pose), 1e6);
      observations[i].weight /= 1.0 + square;
      loss += std::log1p(square);
    }
    if (round == kReweightings) return loss;
    refine(observations, lens, pose);
  }
}

/// Adjusts the lens, if it is free, and the markers that these frames see. The others go back to their old poses.
mapping::Bundle fit_optics(SurveyFrames frames, mapping::Bundle bundle) {
  adjust(registered_in(frames), bundle, {.max_iterations = 8});
  std::map<int, Marker> markers = bundle.priors;
  for (const mapping::SurveyFrame& frame : frames) {
    for (const Detection& detection : frame.used) markers.at(detection.id) = bundle.markers.at(detection.id);
  }
  bundle.markers = markers;
  return bundle;
}

double squared_shifts_of(const mapping::Bundle& bundle) {
  double sum = 0.0;
  for (const auto& [id, marker] : bundle.markers)
    sum += std::pow(std::min((marker.centre() - bundle.priors.at(id).centre()).norm(), kMaxShiftM), 2);
  return sum;
}

/// The mean squared angle between the attitude that the camera implies and the Tello's. The Tello's heading drifts, so
/// each stretch has its own offset.
double attitude_error(const SurveyFrames& frames, const mapping::AttitudeTrack& track,
                      const Eigen::Matrix3d& body_R_camera, double time_offset_s) {
  std::map<double, std::vector<double>> headings;
  Eigen::Vector2d tilts = Eigen::Vector2d::Zero();
  double squares = 0.0;
  double count = 0.0;
  for (const mapping::SurveyFrame& frame : frames) {
    const auto attitude = track.at(frame.time_s - time_offset_s);
    if (!attitude) continue;
    const Eigen::Matrix3d world_R_tello =
        frame.world_T_camera->linear() * (attitude->tello_R_body * body_R_camera).transpose();
    headings[stretch_of(frame.time_s)].push_back(yaw_of(world_R_tello));
    tilts += world_R_tello.col(2).head<2>();
    squares += (world_R_tello.col(2) - Eigen::Vector3d::UnitZ()).squaredNorm();
    ++count;
  }
  if (count == 0.0) return 0.0;
  const double shared_rad = tilts.norm() / count;
  squares -= count * (shared_rad * shared_rad - std::pow(std::max(shared_rad - kMapTiltRad, 0.0), 2));
  for (const auto& [stretch, yaws] : headings) {
    double sum = 0.0;
    for (const double yaw_rad : yaws) {
      sum += wrap_angle(yaw_rad - yaws.front());
      squares += std::pow(wrap_angle(yaw_rad - yaws.front()), 2);
    }
    squares -= sum * sum / static_cast<double>(yaws.size());
  }
  return squares / count;
}

/// Fits the terms that are free in `rig` to the attitudes of these frames, whose poses are held.
std::optional<mapping::Rig> fit_mounting(SurveyFrames frames, const std::vector<records::StateIn>& states,
                                         const mapping::Rig& rig) {
  for (mapping::SurveyFrame& frame : frames)
    frame = {.time_s = frame.time_s, .velocity = frame.velocity, .world_T_camera = frame.world_T_camera};
  mapping::Bundle bundle{.rig = rig};
  bundle.rig.configured_as_stabilised = rig.is_stabilised();
  if (!attach_attitudes(registered_in(frames), states, false, bundle)) return std::nullopt;
  bundle.rig.prior_sigmas = rig.prior_sigmas;
  adjust(registered_in(frames), bundle, {.max_iterations = 8});
  return bundle.rig;
}

}  // namespace

AcceptedOptics validate_optics(const mapping::MotionResult& motion, CrossValidation& validation) {
  SurveyFrames frames = motion.located;
  std::erase_if(frames,
                [](const mapping::SurveyFrame& frame) { return frame.used.empty() && frame.keypoints.empty(); });
  for (mapping::SurveyFrame& frame : frames) frame.attitude.reset();
  const bool has_markers =
      std::any_of(frames.begin(), frames.end(), [](const auto& frame) { return !frame.used.empty(); });
  const mapping::Bundle& all = motion.survey.bundle;

  // For each fold: the held-out loss with the old or the new lens, and then with the old or the new markers. The new
  // markers are fitted with the lens that they are used with, so that neither takes credit for the other.
  Eigen::Matrix2d losses[2] = {Eigen::Matrix2d::Zero(), Eigen::Matrix2d::Zero()};
  Eigen::Matrix2d shifts = Eigen::Matrix2d::Zero();  // By fold, with the old or the new lens.
  for (const Fold fold : {Fold{0}, Fold{1}}) {
    const SurveyFrames fitted = frames_in(fold, frames);
    const SurveyFrames held_out = frames_in(fold.other(), frames);
    for (int new_lens = 0; new_lens < 2 && std::min(fitted.size(), held_out.size()) >= kMinFramesInAFold; ++new_lens) {
      mapping::Bundle bundle = all;
      if (new_lens == 0) hold_lens(bundle.rig);
      if (new_lens == 1 || has_markers) bundle = fit_optics(fitted, bundle);
      shifts(fold.index, new_lens) = squared_shifts_of(bundle);
      const Lens lens(bundle.rig.lens());
      for (const mapping::SurveyFrame& frame : held_out) {
        const double loss = reprojection_loss(frame, lens, all.priors, all.rig.readout_s());
        losses[fold.index](new_lens, 0) += loss;
        losses[fold.index](new_lens, 1) +=
            frame.used.empty() ? loss : reprojection_loss(frame, lens, bundle.markers, all.rig.readout_s());
      }
    }
  }
  // Facing one wall, a wrong lens fits nearly as well as the true one if the markers move to suit it. They then move
  // much further from where they were measured, and the old lens has to stand with the old markers.
  const bool distorts_the_map = has_markers && (shifts.col(1).array() < kMinShiftRatio * shifts.col(0).array()).all();
  AcceptedOptics accepted;
  accepted.lens = validation.accepts("lens", [&](Fold fold) {
    return HeldOutErrors{distorts_the_map ? losses[fold.index](0, 0) : losses[fold.index].row(0).minCoeff(),
                         losses[fold.index](1, 1)};
  });
  accepted.markers = has_markers && validation.accepts("markers", [&](Fold fold) {
    const auto with_lens = losses[fold.index].row(accepted.lens ? 1 : 0);
    return HeldOutErrors{with_lens[0], with_lens[1]};
  });
  return accepted;
}

AcceptedMounting validate_mounting(const mapping::MotionResult& motion, const std::vector<records::StateIn>& states,
                                   const GivenMounting& given, CrossValidation& validation) {
  using mapping::Rig;
  const Rig& all = motion.survey.bundle.rig;
  if (!all.has_attitude()) return {given.body_R_camera};

  // Which parts have their new values: the tilt, the yaw and the latency.
  using Parts = Eigen::Array3d;
  const auto mount_of = [&](const Rig& rig, const Parts& parts) -> Eigen::Matrix3d {
    const Eigen::Vector3d change = rpy_of(rig.body_R_camera() * given.body_R_camera.transpose());
    return rotation_from_rpy(change.cwiseProduct(Eigen::Vector3d(parts[0], parts[0], parts[1]))) * given.body_R_camera;
  };
  const std::array fits{fit_mounting(frames_in({0}, motion.located), states, all),
                        fit_mounting(frames_in({1}, motion.located), states, all)};
  const auto accepts = [&](const char* name, int part) {
    return validation.accepts(name, [&](Fold fold) -> HeldOutErrors {
      const std::optional<Rig>& fit = fits.at(fold.index);
      if (!fit) return {};
      const SurveyFrames held_out = frames_in(fold.other(), motion.located);
      const mapping::AttitudeTrack track(states, fit->stabiliser);
      const auto error = [&](const Parts& parts) {
        return attitude_error(held_out, track, mount_of(*fit, parts),
                              parts[2] > 0.0 ? fit->time_offset_s() : *given.time_offset_s);
      };
      return {error(1.0 - Eigen::Vector3d::Unit(part).array()), error(Parts::Ones())};
    });
  };
  const bool tilt = (all.is_free(Rig::kMount) || all.is_free(Rig::kMount + 1)) && accepts("mount's tilt", 0);
  const bool yaw = given.yaw_is_accepted ||
                   (all.is_free(Rig::kMount + 2) && !all.mount_yaw_is_nuisance && accepts("mount's yaw", 1));
  bool latency = given.time_offset_s && all.is_free(Rig::kTimeOffset);
  if (latency &&
      std::abs(all.time_offset_s() - *given.time_offset_s) <= kMinChangeSigmas * all.sigmas[Rig::kTimeOffset]) {
    validation.keep("latency", "the change is within two sigmas");
    latency = false;
  }
  latency = latency && accepts("latency", 2);
  return {mount_of(all, {tilt ? 1.0 : 0.0, yaw ? 1.0 : 0.0, 0.0}), tilt || yaw, latency};
}

}  // namespace tellonav
