// Refining a taught room from flight logs: a bundle adjustment with the old values as priors, and a fit of the
// dynamics.
#include <fmt/format.h>

#include "config/map_file.h"
#include "flight_log/dynamics_fit.h"
#include "geometry/angles.h"
#include "mapping/bundle_adjustment/lens_prior.h"
#include "mapping/bundle_adjustment/motion_survey.h"
#include "mapping/teach/taught_room.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kBetweenFlightsS = 100.0;
constexpr double kFramePeriodS = 0.02;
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

void report_markers(const mapping::SurveyResult& survey, const LandmarkMap& before, TaughtRoom& room) {
  double squares = 0.0;
  std::pair<double, int> most{0.0, 0};
  int refined = 0;
  int moved = 0;
  for (const Marker& marker : survey.markers) {
    if (!survey.bundle.variances.contains(marker.id)) continue;
    const Marker& old = *before.find(marker.id);
    const double shift_m = (marker.centre() - old.centre()).norm();
    const double turn_rad = angle_between(marker.world_T_marker.linear(), old.world_T_marker.linear());
    if (shift_m > kMovedSigmas * std::max(old.sigma_m, old.size_m / 40.0) || turn_rad > kMovedRad) {
      room.report_line(
          "moved",
          fmt::format("marker {} has moved by {:.1f} cm and {:.0f} degrees, to ({:.2f}, {:.2f}, {:.2f})", marker.id,
                      100 * shift_m, degrees(turn_rad), marker.centre().x(), marker.centre().y(), marker.centre().z()));
      ++moved;
      continue;
    }
    ++refined;
    squares += shift_m * shift_m;
    most = std::max(most, {shift_m, marker.id});
  }
  // The markers that have not moved define the coordinate frame, so they must be a clear majority.
  if (survey.frames.size() < 10 || refined < 2 * moved)
    throw std::runtime_error(
        "the logs' markers do not fit the map, so nothing is written. Give logs that were flown in it, or teach it "
        "again.");
  room.report_line(
      "map", fmt::format("{} of {} markers corrected, by {:.0f} mm RMS; marker {} the most, by {:.0f} mm", refined,
                         before.markers().size(), 1000 * std::sqrt(squares / std::max(refined, 1)), most.second,
                         1000 * most.first));
  for (const int id : survey.printed_twice) {
    room.warnings.push_back(
        fmt::format("marker {} was seen in two places: it moved during these flights, or is printed twice. "
                    "It stays as in the map. Fix it in place, fly again, and refine that log alone.",
                    id));
  }
}

/// A flight tilts too little for the attitude to determine the mount's yaw. The direction in which the sticks move the
/// drone gives a prior for it.
void guess_mount_yaw(const std::vector<LoggedFlight>& flights, mapping::Rig& rig) {
  double weights = 0.0;
  double sum_rad = 0.0;
  for (const LoggedFlight& flight : flights) {
    const DynamicsFit fit = fit_dynamics(flight.replay);
    if (!fit.horizontal) continue;
    const Eigen::Matrix3d since = flight.replay.settings.body_T_camera.linear() * rig.initial_body_R_camera.transpose();
    const double weight = std::pow(fit.mount_yaw_sigma_rad, -2);
    sum_rad += weight * (fit.mount_yaw_rad + yaw_of(since));
    weights += weight;
  }
  if (!(weights > 1.0 / (kMaxYawSigmaRad * kMaxYawSigmaRad))) return;
  rig.initial_body_R_camera = rotation_from_vector({0.0, 0.0, sum_rad / weights}) * rig.initial_body_R_camera;
  rig.prior_sigmas[mapping::Rig::kMount + 2] = 1.0 / std::sqrt(weights);
}

void refine_dynamics(const std::vector<LoggedFlight>& flights, const Dynamics& given, TaughtRoom& room) {
  std::vector<DynamicsFit> fits;
  fits.reserve(flights.size());
  for (const LoggedFlight& flight : flights) fits.push_back(fit_dynamics(flight.replay));
  std::vector<std::string_view> kept;
  for (const auto& [name, fitted, old, unit] :
       {std::tuple("horizontal", &DynamicsFit::horizontal, given.horizontal, 0.01),
        {"vertical", &DynamicsFit::vertical, given.vertical, 0.01},
        {"yaw", &DynamicsFit::yaw, given.yaw, radians(1.0)}}) {
    Eigen::Vector4d sum = Eigen::Vector4d::Zero();
    double count = 0.0;
    for (const DynamicsFit& fit : fits) {
      if (const std::optional<AxisResponse>& r = fit.*fitted)
        sum += Eigen::Vector4d(r->gain, r->lag_s, r->delay_s, r->dead_band);
      count += static_cast<double>((fit.*fitted).has_value());
    }
    if (count == 0.0) {
      kept.emplace_back(name);
      continue;
    }
    const std::string text = format_response({sum[0] / count, sum[1] / count, sum[2] / count, sum[3] / count}, unit);
    room.changes.emplace_back(std::string("dynamics.") + name, text);
    room.report_line(name, fmt::format("{}; it was {}", text, format_response(old, unit)));
  }
  if (!kept.empty()) {
    room.report_line("dynamics", fmt::format("{} unchanged: measuring them needs legs of a metre, climbs and turns",
                                             fmt::join(kept, ", ")));
  }
}

}  // namespace

TaughtRoom refine(const Setup& setup, std::vector<LoggedFlight> flights) {
  const Config& config = setup.config;
  TaughtRoom room;
  for (auto& [name, recording, replay] : flights) {
    const double shift_s = restamp(recording, config);
    for (records::FixIn& fix : replay.fixes) fix.value.exposed_at_s += shift_s;
    if (recording.size != Size()) continue;
    room.warnings.push_back(
        fmt::format("{}: {} lacks the markers' corners, so it cannot correct the lens or the map.{}", name,
                    recording.log_version == 1 ? "a log of version 1" : "this log",
                    recording.log_version == 1 ? " The next flight's will have them." : ""));
  }
  const Recording all = joined(flights);
  const bool has_corners = all.size != Size();
  const auto lens =
      has_corners ? resized(setup.calibration, all.size.width, all.size.height) : setup.camera_calibration();
  if (!lens) throw InputError(config.file, config.calibration.line, describe_mismatch(setup.calibration, all.size));

  mapping::Rig rig = has_corners ? mapping::rig_with_calibration(*lens) : mapping::Rig{*lens};
  rig.initial_readout_s = config.camera.readout_s.value_or(0.0);
  rig.initial_body_R_camera = config.flight.body_T_camera.linear();
  guess_mount_yaw(flights, rig);
  const auto is_mapped = [&](int id) {
    return id < std::ssize(setup.map.dictionary().codes) && setup.map.find(id) != nullptr;
  };
  const mapping::MotionResult motion = survey_motion(mapping::frames_of(all, kFramePeriodS, is_mapped), all.states, rig,
                                                     {.dictionary = &setup.map.dictionary(),
                                                      .models_vibration = true,
                                                      .anchors = setup.map.markers(),
                                                      .moves_anchors = true});
  const mapping::SurveyResult& survey = motion.survey;
  if (has_corners) {
    room.report_line("lens", fmt::format("{}; it was {:.1f} px, ({:.1f}, {:.1f})", describe_lens(survey.bundle.rig),
                                         lens->fx, lens->cx, lens->cy));
    if (std::any_of(all.views.begin(), all.views.end(), [](const auto& view) { return !view.detections.empty(); }))
      report_markers(survey, setup.map, room);
  }
  const Pose body_T_camera = room.apply_mounting(survey.bundle.rig, config);
  if (!survey.bundle.rig.has_attitude())
    room.warnings.emplace_back(
        "the logs have too few poses with the Tello's attitude to correct the mount or the latency.");

  const bool corrects_latency =
      survey.bundle.rig.is_free(mapping::Rig::kTimeOffset) && config.camera.source != CameraSource::libcamera;
  for (LoggedFlight& flight : flights) {
    flight.replay.settings.body_T_camera = body_T_camera;
    for (records::FixIn& fix : flight.replay.fixes)
      fix.value.exposed_at_s -= corrects_latency ? survey.bundle.rig.time_offset_s() : 0.0;
  }
  refine_dynamics(flights, config.flight.dynamics, room);
  if (!has_corners && room.changes.empty())
    throw std::runtime_error(room.warnings.front() + " Nothing else could be corrected either, so nothing is written.");

  LandmarkMap map = setup.map;
  for (const Marker& marker : survey.markers) map.place(marker.id, marker.world_T_marker);
  room.set_files({survey.bundle.rig.lens(), config.camera.sensor_mode}, map, read_text_file(config.route.path).text,
                 "From `tellonav refine`.", setup.world);
  return room;
}

}  // namespace tellonav
