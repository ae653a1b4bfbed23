#include "mapping/teach/taught_room.h"

#include <fmt/format.h>

#include "config/feature_file.h"
#include "config/map_file.h"

#include "geometry/angles.h"
#include "mapping/bundle_adjustment/bundle.h"
#include "mapping/teach/walked_route.h"

namespace tellonav {
namespace {

using mapping::Rig;

constexpr double kMaxLatencyS = 0.9;  // The largest time offset that attach_attitudes() tries.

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
           {kMapName, format_map(map, comment, map.features() != nullptr ? kFeaturesName : "", world)},
           {kRouteName, route}};
  if (map.features() != nullptr) files.push_back({kFeaturesName, encode_features(*map.features())});
  changes.insert(changes.end(), {{"camera.calibration", kCalibrationName}, {"map", kMapName}, {"route", kRouteName}});
}

Pose TaughtRoom::apply_mounting(const Rig& rig, const Config& config, bool keeps_mount, bool keeps_latency) {
  const Pose& given = config.flight.body_T_camera;
  if (!rig.has_attitude()) return given;

  constexpr std::array kAxes{"roll", "pitch", "yaw"};
  std::vector<std::string_view> kept;
  double sigma_rad = 0.0;
  for (int axis = 0; axis < 3; ++axis) {
    if (!rig.is_free(Rig::kMount + axis)) kept.emplace_back(kAxes.at(axis));
    sigma_rad = std::max(sigma_rad, rig.sigmas[Rig::kMount + axis]);
  }
  const std::string angles = format_list(mount_degrees(rig.body_R_camera()), 1);
  const bool changes_mount = kept.size() < 3 && !keeps_mount;
  if (changes_mount) {
    changes.emplace_back("camera.mount.rpy_deg", angles);
    report_line("mount", fmt::format("{} +- {:.1f} degrees; it was {}", angles, degrees(sigma_rad),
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
                                       1000 * std::hypot(rig.sigmas[Rig::kTimeOffset], kAttitudeAgeS),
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
