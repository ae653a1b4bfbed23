// Refining a taught room from flight logs: a bundle adjustment with the old values as priors, a fit of the
// dynamics, and an update of the map's features. Each change is made only if it passes a cross-validation.
#include <fmt/format.h>

#include "config/map_file.h"
#include "flight_log/dynamics_fit.h"
#include "geometry/angles.h"
#include "mapping/bundle_adjustment/lens_prior.h"
#include "mapping/bundle_adjustment/motion_survey.h"
#include "mapping/teach/feature_update.h"
#include "mapping/teach/rig_validation.h"
#include "mapping/teach/taught_room.h"

namespace tellonav {
namespace {

constexpr bool kUpdatesFeatures = TELLONAV_IS_LAPTOP;
constexpr int kFirstVersionWithKeyframes = 5;

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kBetweenFlightsS = 100.0;
constexpr double kFramePeriodS = 0.02;
constexpr double kLongestFrameS = 0.25;
constexpr double kMovedSigmas = 10.0;  // In the marker's own sigmas: 5 cm for a marker of 0.2 m.
constexpr double kMaxYawSigmaRad = radians(2.0);
constexpr double kMovedRad = radians(10.0);

/// Joins the flights into one recording, with a long gap between each and the next.
Recording joined(const std::vector<LoggedFlight>& flights) {
  Recording all;
  double end_s = 0.0;
  for (const auto& [name, recording, replay] : flights) {
    if (recording.views.empty()) continue;
    if (all.size == Size()) all.size = recording.size;
    if (recording.size != Size() && recording.size != all.size)
      throw InputError(name +
                       ": its frames are of another size than those of the log before it. Refine each on its own.");
    const double shift_s = end_s + kBetweenFlightsS - recording.views.front().time_s;
    for (const Recording::View& view : recording.views) all.views.emplace_back(view).time_s += shift_s;
    for (const records::StateIn& state : recording.states) {
      if (all.states.empty() || state.time_s + shift_s > all.states.back().time_s)
        all.states.emplace_back(state).time_s += shift_s;
    }
    end_s = all.views.back().time_s;
  }
  return all;
}

double time_with_poses_s(const Recording& flights) {
  double sum_s = 0.0;
  for (std::size_t i = 1; i < flights.views.size(); ++i)
    sum_s += std::min(flights.views[i].time_s - flights.views[i - 1].time_s, kLongestFrameS);
  return sum_s;
}

struct MarkerChanges {
  std::vector<std::string> moved;  // A sentence for each.
  std::string summary;             // Of the others.
};

/// Throws std::runtime_error if the markers are not those of this map.
MarkerChanges describe_markers(const mapping::SurveyResult& survey, const LandmarkMap& before) {
  MarkerChanges changes;
  double squares = 0.0;
  std::pair<double, int> most{0.0, 0};
  int refined = 0;
  for (const Marker& marker : survey.markers) {
    if (!survey.bundle.variances.contains(marker.id)) continue;
    const Marker& old = *before.find(marker.id);
    const double shift_m = (marker.centre() - old.centre()).norm();
    const double turn_rad = angle_between(marker.world_T_marker.linear(), old.world_T_marker.linear());
    if (shift_m > kMovedSigmas * std::max(old.sigma_m, old.size_m / 40.0) || turn_rad > kMovedRad) {
      changes.moved.push_back(
          fmt::format("marker {} has moved by {:.1f} cm and {:.0f} degrees, to ({:.2f}, {:.2f}, {:.2f})", marker.id,
                      100 * shift_m, degrees(turn_rad), marker.centre().x(), marker.centre().y(), marker.centre().z()));
      continue;
    }
    ++refined;
    squares += shift_m * shift_m;
    most = std::max(most, {shift_m, marker.id});
  }
  // The markers that have not moved define the coordinate frame, so they must be a clear majority.
  if (survey.frames.size() < 10 || refined < 2 * std::ssize(changes.moved))
    throw std::runtime_error(
        "the logs' markers do not fit the map, so nothing is written. Give logs that were flown in it, or teach it "
        "again.");
  changes.summary = fmt::format("{} of {} markers corrected, by {:.0f} mm RMS; marker {} the most, by {:.0f} mm",
                                refined, before.markers().size(), 1000 * std::sqrt(squares / std::max(refined, 1)),
                                most.second, 1000 * most.first);
  return changes;
}

FixFilter fixes_in(Fold fold) {
  return [fold](double time_s) { return fold.contains(time_s); };
}

/// A flight tilts too little for the attitude to determine the mount's yaw. The direction in which the sticks move the
/// drone gives a prior for it. Returns whether that was accepted.
bool guess_mount_yaw(const std::vector<LoggedFlight>& flights, mapping::Rig& rig, CrossValidation& validation) {
  // The yaw of a log's mount from the configured one.
  const auto logged_yaw = [&](const Replay& flight) {
    return yaw_of(flight.settings.body_T_camera.linear() * rig.initial_body_R_camera.transpose());
  };
  std::vector<const Replay*> fitted;
  double weights = 0.0;
  double sum_rad = 0.0;
  for (const LoggedFlight& flight : flights) {
    const DynamicsFit fit = fit_dynamics(flight.replay);
    if (!fit.horizontal) continue;
    fitted.push_back(&flight.replay);
    const double weight = std::pow(fit.mount_yaw_sigma_rad, -2);
    sum_rad += weight * (fit.mount_yaw_rad + logged_yaw(flight.replay));
    weights += weight;
  }
  // The drone's drift hides a few degrees in the errors of a prediction. So the held-out measurement is the yaw that
  // the other fold gives by itself.
  const auto trial = [&](Fold fold) {
    HeldOutErrors errors;
    for (const Replay* flight : fitted) {
      const DynamicsFit fit = fit_dynamics(*flight, fixes_in(fold));
      const DynamicsFit held_out = fit_dynamics(*flight, fixes_in(fold.other()));
      if (!fit.horizontal || !held_out.horizontal) continue;
      errors.with_old += std::pow(held_out.mount_yaw_rad + logged_yaw(*flight), 2);
      errors.with_new += std::pow(held_out.mount_yaw_rad - fit.mount_yaw_rad, 2);
    }
    return errors;
  };
  if (!(weights > 1.0 / (kMaxYawSigmaRad * kMaxYawSigmaRad)) ||
      std::abs(sum_rad) < kMinChangeSigmas * std::sqrt(weights) || !validation.accepts("yaw by sticks", trial))
    return false;
  rig.initial_body_R_camera = rotation_from_vector({0.0, 0.0, sum_rad / weights}) * rig.initial_body_R_camera;
  rig.prior_sigmas[mapping::Rig::kMount + 2] = 1.0 / std::sqrt(weights);
  return true;
}

struct DynamicsAxis {
  const char* name;
  std::optional<AxisResponse> DynamicsFit::*fitted;
  AxisResponse Dynamics::*response;
  double unit;
};
// In the order of prediction_errors().
constexpr std::array<DynamicsAxis, 3> kDynamicsAxes{
    {{"horizontal", &DynamicsFit::horizontal, &Dynamics::horizontal, 0.01},
     {"vertical", &DynamicsFit::vertical, &Dynamics::vertical, 0.01},
     {"yaw", &DynamicsFit::yaw, &Dynamics::yaw, radians(1.0)}}};

std::optional<AxisResponse> mean_response(const std::vector<DynamicsFit>& fits, const DynamicsAxis& axis) {
  Eigen::Vector4d sum = Eigen::Vector4d::Zero();
  double count = 0.0;
  for (const DynamicsFit& fit : fits) {
    if (const std::optional<AxisResponse>& r = fit.*axis.fitted) {
      sum += Eigen::Vector4d(r->gain, r->lag_s, r->delay_s, r->dead_band);
      ++count;
    }
  }
  if (count == 0.0) return std::nullopt;
  return AxisResponse{sum[0] / count, sum[1] / count, sum[2] / count, sum[3] / count};
}

void refine_dynamics(const std::vector<LoggedFlight>& flights, const Dynamics& given, CrossValidation& validation,
                     TaughtRoom& room) {
  std::vector<DynamicsFit> fits;
  std::array<std::vector<DynamicsFit>, 2> fits_by_fold;
  for (const LoggedFlight& flight : flights) {
    const DynamicsFit& whole = fits.emplace_back(fit_dynamics(flight.replay));
    for (const Fold fold : {Fold{0}, Fold{1}}) {
      DynamicsFit& half = fits_by_fold.at(fold.index).emplace_back(fit_dynamics(flight.replay, fixes_in(fold)));
      for (const DynamicsAxis& axis : kDynamicsAxes) {
        if (!(whole.*axis.fitted)) (half.*axis.fitted).reset();
      }
    }
  }
  std::vector<std::string_view> unmeasured;
  for (int index = 0; index < std::ssize(kDynamicsAxes); ++index) {
    const DynamicsAxis& axis = kDynamicsAxes.at(index);
    const auto trial = [&](Fold fold) {
      const std::vector<DynamicsFit>& halves = fits_by_fold.at(fold.index);
      Dynamics fitted = given;
      fitted.*axis.response = mean_response(halves, axis).value_or(given.*axis.response);
      HeldOutErrors errors;
      for (std::size_t i = 0; i < flights.size(); ++i) {
        errors.with_old +=
            prediction_errors(flights[i].replay, given, halves[i].mount_yaw_rad, fixes_in(fold.other()))[index];
        errors.with_new +=
            prediction_errors(flights[i].replay, fitted, halves[i].mount_yaw_rad, fixes_in(fold.other()))[index];
      }
      return errors;
    };
    const std::optional<AxisResponse> response = mean_response(fits, axis);
    if (!response) unmeasured.emplace_back(axis.name);
    if (!response || !validation.accepts(axis.name, trial)) continue;
    const std::string text = format_response(*response, axis.unit);
    room.changes.emplace_back(std::string("dynamics.") + axis.name, text);
    room.report_line(axis.name, fmt::format("{}; it was {}", text, format_response(given.*axis.response, axis.unit)));
  }
  if (!unmeasured.empty()) {
    room.report_line("dynamics", fmt::format("{} unchanged: measuring them needs legs of a metre, climbs and turns",
                                             fmt::join(unmeasured, ", ")));
  }
}

/// The bundle adjustment of the flights. If a new lens or new markers are not accepted, it is done again with the old.
mapping::MotionResult adjust_flights(const Recording& all, const LandmarkMap& map, mapping::Rig rig,
                                     CrossValidation& validation, TaughtRoom& room) {
  const auto is_mapped = [&](int id) { return id < std::ssize(map.dictionary().codes) && map.find(id) != nullptr; };
  const std::vector<mapping::SurveyFrame> frames = mapping::frames_of(all, kFramePeriodS, is_mapped);
  mapping::SurveyOptions options{
      .dictionary = &map.dictionary(), .models_vibration = true, .anchors = map.markers(), .moves_anchors = true};
  mapping::MotionResult motion = survey_motion(frames, all.states, rig, options);
  if (all.size == Size()) return motion;

  const bool saw_markers =
      std::any_of(all.views.begin(), all.views.end(), [](const auto& view) { return !view.detections.empty(); });
  MarkerChanges markers = saw_markers ? describe_markers(motion.survey, map) : MarkerChanges();
  for (const int id : motion.survey.printed_twice) {
    room.warnings.push_back(
        fmt::format("marker {} was seen in two places: it moved during these flights, or is printed twice. "
                    "It stays as in the map. Fix it in place, fly again, and refine that log alone.",
                    id));
  }
  const AcceptedOptics accepted = validate_optics(motion, validation);
  if (!accepted.lens || (saw_markers && !accepted.markers)) {
    if (!accepted.lens) hold_lens(rig);
    options.moves_anchors = accepted.markers;
    motion = survey_motion(frames, all.states, rig, options);
    if (accepted.markers) markers = describe_markers(motion.survey, map);
  }
  if (const Calibration& old = rig.initial_lens; accepted.lens) {
    room.report_line("lens", fmt::format("{}; it was {:.1f} px, ({:.1f}, {:.1f})",
                                         describe_lens(motion.survey.bundle.rig), old.fx, old.cx, old.cy));
  }
  for (const std::string& moved : markers.moved) {
    if (accepted.markers) {
      room.report_line("moved", moved);
    } else {
      room.warnings.push_back("it seems that " + moved +
                              ". It stays as in the map, until a longer view of it confirms that.");
    }
  }
  if (accepted.markers) room.report_line("map", markers.summary);
  return motion;
}

/// Null if the map has none.
std::shared_ptr<const FeatureMap> refine_features(const FeatureMap* map, const Recording& all, const mapping::Rig& rig,
                                                  CrossValidation& validation, TaughtRoom& room) {
  if (map == nullptr) return nullptr;
  if constexpr (kUpdatesFeatures) {
    if (all.size != Size())
      return std::make_shared<FeatureMap>(update_features(*map, all, rig.lens(), rig.readout_s(), validation, room));
  } else {
    room.warnings.emplace_back(
        "the map's features stay as they are. To update them, run `tellonav refine` on a laptop.");
  }
  return std::make_shared<FeatureMap>(*map);
}

}  // namespace

TaughtRoom refine(const Setup& setup, std::vector<LoggedFlight> flights) {
  const Config& config = setup.config;
  TaughtRoom room;
  for (auto& [name, recording, replay] : flights) {
    const double shift_s = restamp(recording, config);
    for (LoggedPose& pose : replay.poses) pose.exposed_at_s += shift_s;
    if (recording.size == Size()) {
      room.warnings.push_back(
          fmt::format("{}: {} lacks the markers' corners, so it cannot correct the lens or the map.{}", name,
                      recording.log_version == 1 ? "a log of version 1" : "this log",
                      recording.log_version == 1 ? " The next flight's will have them." : ""));
    } else if (setup.map.features() != nullptr && recording.log_version < kFirstVersionWithKeyframes) {
      room.warnings.push_back(
          fmt::format("{}: a log of version {} lacks keyframes, so it cannot update the map's features. The next "
                      "flight's will have them.",
                      name, recording.log_version));
    }
  }
  const Recording all = joined(flights);
  const bool has_corners = all.size != Size();
  const auto lens =
      has_corners ? resized(setup.calibration, all.size.width, all.size.height) : setup.camera_calibration();
  if (!lens) throw InputError(config.file, config.calibration.line, describe_mismatch(setup.calibration, all.size));

  CrossValidation validation(time_with_poses_s(all));
  mapping::Rig rig = has_corners ? mapping::rig_with_calibration(*lens) : mapping::Rig{*lens};
  rig.initial_readout_s = config.camera.readout_s.value_or(0.0);
  rig.initial_body_R_camera = config.flight.body_T_camera.linear();
  rig.configured_as_stabilised = config.flight.stabilised_camera;
  GivenMounting given{rig.initial_body_R_camera};
  if (config.camera.source != CameraSource::libcamera) given.time_offset_s = -kAttitudeAgeS;
  given.yaw_is_accepted = guess_mount_yaw(flights, rig, validation);
  const mapping::MotionResult motion = adjust_flights(all, setup.map, rig, validation, room);

  const AcceptedMounting accepted = validate_mounting(motion, all.states, given, validation);
  rig = motion.survey.bundle.rig;
  rig.initial_body_R_camera = accepted.body_R_camera;
  rig.terms.segment<3>(mapping::Rig::kMount).setZero();
  if (rig.is_stabilised() != config.flight.stabilised_camera) room.apply_stabilisation(rig, config);
  const Pose body_T_camera = room.apply_mounting(rig, config, !accepted.mount, !accepted.latency);
  if (!rig.has_attitude())
    room.warnings.emplace_back(
        "the logs have too few poses with the Tello's attitude to correct the mount or the latency.");

  for (LoggedFlight& flight : flights) {
    flight.replay.settings.body_T_camera = body_T_camera;
    for (LoggedPose& pose : flight.replay.poses) pose.exposed_at_s -= accepted.latency ? rig.time_offset_s() : 0.0;
  }
  refine_dynamics(flights, config.flight.dynamics, validation, room);
  if (!has_corners && validation.report().empty())
    throw std::runtime_error(room.warnings.front() + " Nothing else could be corrected either, so nothing is written.");

  LandmarkMap map(setup.map.dictionary(), setup.map.markers(),
                  refine_features(setup.map.features(), all, rig, validation, room));
  for (const Marker& marker : motion.survey.markers) map.place(marker.id, marker.world_T_marker);
  room.report += validation.report();
  room.set_files({rig.lens(), config.camera.sensor_mode}, map, read_text_file(config.route.path).text,
                 "From `tellonav refine`.", setup.world);
  return room;
}

}  // namespace tellonav
