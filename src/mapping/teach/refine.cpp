#include <fmt/format.h>

#include "config/map_file.h"
#include "flight_log/dynamics_fit.h"
#include "geometry/angles.h"
#include "mapping/bundle_adjustment/first_lens.h"
#include "mapping/bundle_adjustment/motion.h"
#include "mapping/teach/taught_room.h"

namespace tellonav {
namespace {

constexpr double kBetweenFlightsS = 100.0;
constexpr double kFramePeriodS = 0.02;
constexpr double kMovedSigmas = 10.0;  // Of the marker's own: 5 cm for one of 0.2 m.
constexpr double kMostYawSigmaRad = radians(2.0);
constexpr double kMovedRad = radians(10.0);

/// One after the other, each well after the last.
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

void report_markers(const mapping::SurveyResult& survey, const LandmarkMap& before, TaughtRoom& lesson) {
  double squares = 0.0;
  std::pair<double, int> most{0.0, 0};
  int seen = 0;
  int moved = 0;
  for (const Marker& marker : survey.markers) {
    if (!survey.bundle.variances.contains(marker.id)) continue;
    const Marker& old = *before.find(marker.id);
    const double shift_m = (marker.centre() - old.centre()).norm();
    const double turn_rad = angle_between(marker.world_T_marker.linear(), old.world_T_marker.linear());
    if (shift_m > kMovedSigmas * std::max(old.sigma_m, old.size_m / 40.0) || turn_rad > kMovedRad) {
      lesson.report_line(
          "moved",
          fmt::format("marker {} has moved by {:.1f} cm and {:.0f} degrees, to ({:.2f}, {:.2f}, {:.2f})", marker.id,
                      100 * shift_m, degrees(turn_rad), marker.centre().x(), marker.centre().y(), marker.centre().z()));
      ++moved;
      continue;
    }
    ++seen;
    squares += shift_m * shift_m;
    most = std::max(most, {shift_m, marker.id});
  }
  // The markers that stayed are what holds the frame.
  if (survey.frames.size() < 10 || seen < 2 * moved)
    throw std::runtime_error(
        "the logs' markers do not fit the map, so nothing is written. Give logs that were flown in it, or teach it "
        "again.");
  lesson.report_line("map", fmt::format("{} of {} markers mended, by {:.0f} mm RMS; marker {} the most, by {:.0f} mm",
                                        seen, before.markers().size(), 1000 * std::sqrt(squares / std::max(seen, 1)),
                                        most.second, 1000 * most.first));
  for (const int id : survey.printed_twice) {
    lesson.warnings.push_back(
        fmt::format("marker {} was seen in two places: it moved during these flights, or is printed twice. "
                    "It stays as in the map. Fix it in place, fly again, and refine that log alone.",
                    id));
  }
}

/// A flight tilts too little to show the mount's yaw well, but the direction in which the sticks act does.
void guess_mount_yaw(const std::vector<LoggedFlight>& flights, mapping::Rig& rig) {
  double weights = 0.0;
  double sum_rad = 0.0;
  for (const LoggedFlight& flight : flights) {
    const DynamicsFit fit = fit_dynamics(flight.replay);
    if (!fit.horizontal) continue;
    const Eigen::Matrix3d since = flight.replay.settings.body_T_camera.linear() * rig.first_body_R_camera.transpose();
    const double weight = std::pow(fit.mount_yaw_sigma_rad, -2);
    sum_rad += weight * (fit.mount_yaw_rad + yaw_of(since));
    weights += weight;
  }
  if (!(weights > 1.0 / (kMostYawSigmaRad * kMostYawSigmaRad))) return;
  rig.first_body_R_camera = rotation_from_vector({0.0, 0.0, sum_rad / weights}) * rig.first_body_R_camera;
  rig.doubts[mapping::Rig::kMount + 2] = 1.0 / std::sqrt(weights);
}

void mend_dynamics(const std::vector<LoggedFlight>& flights, const Dynamics& given, TaughtRoom& lesson) {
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
    lesson.changes.emplace_back(std::string("dynamics.") + name, text);
    lesson.report_line(name, fmt::format("{}; it was {}", text, format_response(old, unit)));
  }
  if (!kept.empty()) {
    lesson.report_line("dynamics", fmt::format("{} kept: it takes legs of a metre, climbs and turns to tell each",
                                               fmt::join(kept, ", ")));
  }
}

}  // namespace

TaughtRoom refine(const Setup& setup, std::vector<LoggedFlight> flights) {
  const Config& config = setup.config;
  TaughtRoom lesson;
  for (auto& [name, recording, replay] : flights) {
    const double shift_s = restamp(recording, config);
    for (records::FixIn& fix : replay.fixes) fix.value.exposed_at_s += shift_s;
    if (recording.size != Size()) continue;
    lesson.warnings.push_back(fmt::format("{}: {} lacks the markers' corners, so it cannot mend the lens or the map.{}",
                                          name, recording.log_version == 1 ? "a log of version 1" : "this log",
                                          recording.log_version == 1 ? " The next flight's will have them." : ""));
  }
  const Recording all = joined(flights);
  const bool has_corners = all.size != Size();
  const auto lens =
      has_corners ? resized(setup.calibration, all.size.width, all.size.height) : setup.camera_calibration();
  if (!lens) throw InputError(config.file, config.calibration.line, describe_mismatch(setup.calibration, all.size));

  mapping::Rig rig = has_corners ? mapping::rig_with_borrowed(*lens) : mapping::Rig{*lens};
  rig.first_readout_s = config.camera.readout_s.value_or(0.0);
  rig.first_body_R_camera = config.flight.body_T_camera.linear();
  guess_mount_yaw(flights, rig);
  const auto is_mapped = [&](int id) {
    return id < std::ssize(setup.map.dictionary().codes) && setup.map.find(id) != nullptr;
  };
  const mapping::MotionResult motion = survey_motion(
      mapping::frames_of(all, kFramePeriodS, is_mapped), all.states, rig,
      {.dictionary = &setup.map.dictionary(), .shaken = true, .anchors = setup.map.markers(), .moves_anchors = true});
  const mapping::SurveyResult& survey = motion.survey;
  if (has_corners) {
    lesson.report_line("lens", fmt::format("{}; it was {:.1f} px, ({:.1f}, {:.1f})", describe_lens(survey.bundle.rig),
                                           lens->fx, lens->cx, lens->cy));
    if (std::any_of(all.views.begin(), all.views.end(), [](const auto& view) { return !view.detections.empty(); }))
      report_markers(survey, setup.map, lesson);
  }
  const Pose body_T_camera = lesson.take_seat(survey.bundle.rig, config);
  if (!survey.bundle.rig.has_attitude())
    lesson.warnings.emplace_back(
        "the logs have too few poses with the Tello's attitude to mend the mount or the latency.");

  const bool mends_latency =
      survey.bundle.rig.is_free(mapping::Rig::kLateness) && config.camera.source != CameraSource::libcamera;
  for (LoggedFlight& flight : flights) {
    flight.replay.settings.body_T_camera = body_T_camera;
    for (records::FixIn& fix : flight.replay.fixes)
      fix.value.exposed_at_s -= mends_latency ? survey.bundle.rig.lateness_s() : 0.0;
  }
  mend_dynamics(flights, config.flight.dynamics, lesson);
  if (!has_corners && lesson.changes.empty())
    throw std::runtime_error(lesson.warnings.front() + " Nothing else could be mended either, so nothing is written.");

  LandmarkMap map = setup.map;
  for (const Marker& marker : survey.markers) map.place(marker.id, marker.world_T_marker);
  lesson.set_files({survey.bundle.rig.lens(), config.camera.sensor_mode}, map, read_text_file(config.route.path).text,
                   "From `tellonav refine`.");
  return lesson;
}

}  // namespace tellonav
