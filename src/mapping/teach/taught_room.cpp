#include "mapping/teach/taught_room.h"

#include <fmt/format.h>

#include "config/feature_file.h"
#include "config/map_file.h"
#include "mapping/teach/walked_route.h"

#include "geometry/angles.h"
#include "mapping/bundle_adjustment/bundle.h"
#include "mapping/teach/walked_route.h"

namespace tellonav {
namespace {

using mapping::Rig;

constexpr double kMaxLatencyS = 0.9;  // The largest time offset that calibrate_hand_eye() tries.
// What an error in the stabiliser's model adds to the errors of the mount and the latency. It does not average away.
// These are about the RMS errors with the simulator's stabilisers, none of which the model fits exactly.
constexpr double kStabilisedMountBiasRad = radians(0.3);
constexpr double kStabilisedLatencyBiasS = 0.015;

/// The angles in the form of camera.mount.rpy_deg.
Eigen::Vector3d mount_degrees(const Eigen::Matrix3d& body_R_camera) {
  const Pose upright = mounted_camera(Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero());
  return degrees(1.0) * rpy_of(body_R_camera * upright.linear().transpose());
}

}  // namespace

void TaughtRoom::report_line(std::string_view name, const std::string& text) {
  report += fmt::format("{:<15}{}\n", name, text);
}

void TaughtRoom::set_files(const CalibrationFile& calibration, const LandmarkMap& map, const std::string& route,
                           const std::string& comment, const World& world) {
  files = {{kCalibrationName, format_calibration(calibration, comment)},
           {kMapName, format_map(map, comment, kMapStem, world)},
           {kRouteName, route}};
  if (map.features() != nullptr) files.push_back({kFeaturesName, encode_features(*map.features())});
  if (world.obstacles && world.obstacles->grid() != nullptr)
    files.push_back({kFreeSpaceName, world.obstacles->octomap()});
  changes.insert(changes.end(), {{"camera.calibration", kCalibrationName}, {"map", kMapName}, {"route", kRouteName}});
}

void TaughtRoom::make_photo_stops() {
  for (TextFile& file : files) {
    if (file.name == kRouteName) file.text = format_route(walked_route, true);
  }
}

void TaughtRoom::apply_stabilisation(const Rig& rig, const Config& config) {
  if (!rig.found_stabilised) return;
  const bool is_stabilised = *rig.found_stabilised;
  changes.emplace_back("camera.stabilised", is_stabilised ? "true" : "false");
  report_line("camera",
              fmt::format("{}{}",
                          is_stabilised ? "stabilised: its picture does not follow the drone's tilt"
                                        : "rigid: its picture follows the drone's tilt",
                          is_stabilised == config.flight.stabilised_camera ? "" : "; it was configured otherwise"));
}

Pose TaughtRoom::apply_mounting(Rig rig, const Config& config, bool keeps_mount, bool keeps_latency) {
  const Pose& given = config.flight.body_T_camera;
  if (!rig.has_attitude()) return given;

  if (rig.mount_yaw_is_nuisance) rig.terms[Rig::kMount + 2] = rig.prior_sigmas[Rig::kMount + 2] = 0.0;
  constexpr std::array kAxes{"roll", "pitch", "yaw"};
  std::vector<std::string_view> kept;
  std::vector<std::string> sigmas;
  for (int axis = 0; axis < 3; ++axis) {
    const bool is_learnt = rig.is_free(Rig::kMount + axis);
    const double sigma_rad =
        std::hypot(rig.sigmas[Rig::kMount + axis], rig.is_stabilised() ? kStabilisedMountBiasRad : 0.0);
    sigmas.push_back(is_learnt ? fmt::format("{:.1f}", std::max(degrees(sigma_rad), 0.1)) : "not learnt");
    if (!is_learnt && (axis != 2 || !rig.mount_yaw_is_nuisance)) kept.emplace_back(kAxes.at(axis));
  }
  const std::string angles = format_list(mount_degrees(rig.body_R_camera()), 1);
  const bool changes_mount = rig.prior_sigmas.segment<3>(Rig::kMount).any() && !keeps_mount;
  if (changes_mount) {
    changes.emplace_back("camera.mount.rpy_deg", angles);
    report_line("mount", fmt::format("{} +- [{}] degrees; it was {}", angles, fmt::join(sigmas, ", "),
                                     format_list(mount_degrees(given.linear()), 1)));
  }
  if (!kept.empty()) {
    warnings.push_back(
        fmt::format("the mount's {} could not be learnt, and stay{} as configured. To measure that, tilt the drone "
                    "sideways and nose up and down, and turn it, with landmarks in view.",
                    fmt::join(kept, " and "), kept.size() == 1 ? "s" : ""));
  }

  const double latency_s = std::clamp(config.camera.latency_s + rig.time_offset_s() + kAttitudeAgeS, 0.0, kMaxLatencyS);
  if (config.camera.source == CameraSource::libcamera) {
    report_line("latency", "not needed: this camera stamps its own frames");
  } else if (!rig.is_free(Rig::kTimeOffset)) {
    warnings.emplace_back(
        "the latency could not be learnt, and stays as configured. To measure it, turn the drone quickly left and "
        "right.");
  } else if (!keeps_latency) {
    changes.emplace_back("camera.latency_s", fmt::format("{:.3f}", latency_s));
    report_line("latency", fmt::format("{:.0f} ms +- {:.0f}; it was {:.0f}", 1000 * latency_s,
                                       1000 * std::hypot(rig.sigmas[Rig::kTimeOffset], kAttitudeAgeS,
                                                         rig.is_stabilised() ? kStabilisedLatencyBiasS : 0.0),
                                       1000 * config.camera.latency_s));
  }
  return changes_mount ? make_pose(rig.body_R_camera(), given.translation()) : given;
}

double restamp(Recording& recording, const Config& config) {
  if (recording.configuration.empty() || config.camera.source == CameraSource::libcamera) return 0.0;
  const Config then = parse_config({"the log's configuration", recording.configuration}, FileNeed::optional);
  const double shift_s = then.camera.latency_s - config.camera.latency_s;
  for (Recording::View& view : recording.views) view.time_s += shift_s;
  return shift_s;
}

}  // namespace tellonav
