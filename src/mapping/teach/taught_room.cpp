#include "mapping/teach/taught_room.h"

#include <fmt/format.h>

#include <filesystem>

#include "config/feature_file.h"
#include "config/map_file.h"
#include "config/output_file.h"
#include "geometry/angles.h"
#include "mapping/bundle_adjustment/bundle.h"
#include "mapping/teach/walked_route.h"

namespace tellonav {
namespace {

namespace fs = std::filesystem;
using mapping::Rig;

constexpr double kAttitudeAgeS = 0.005;  // A guess at the Wi-Fi's delay. Any more inside the Tello is unknown.
constexpr double kMostLatencyS = 0.9;

/// As camera.mount has them.
Eigen::Vector3d mount_degrees(const Eigen::Matrix3d& body_R_camera) {
  const Pose upright = mounted_camera(Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero());
  return degrees(1.0) * rpy_of(body_R_camera * upright.linear().transpose());
}

}  // namespace

void TaughtRoom::report_line(std::string_view name, const std::string& text) {
  report += fmt::format("{:<15}{}\n", name, text);
}

void TaughtRoom::set_files(const CalibrationFile& calibration, const LandmarkMap& map, const std::string& route,
                           const std::string& comment) {
  files = {{kCalibrationName, format_calibration(calibration, comment)},
           {kMapName, format_map(map, comment, map.features() != nullptr ? kFeaturesName : "")},
           {kRouteName, route}};
  if (map.features() != nullptr) files.push_back({kFeaturesName, encode_features(*map.features())});
  changes.insert(changes.end(), {{"camera.calibration", kCalibrationName}, {"map", kMapName}, {"route", kRouteName}});
}

Pose TaughtRoom::take_seat(const Rig& rig, const Config& config) {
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
  if (kept.size() < 3) {
    changes.emplace_back("camera.mount.rpy_deg", angles);
    report_line("mount", fmt::format("{} +- {:.1f} degrees; it was {}", angles, degrees(sigma_rad),
                                     format_list(mount_degrees(given.linear()), 1)));
  }
  if (!kept.empty()) {
    warnings.push_back(
        fmt::format("the mount's {} could not be learnt, and stay{} as configured. That takes tipping it "
                    "sideways and nose up and down, and turning it, with landmarks in view.",
                    fmt::join(kept, " and "), kept.size() == 1 ? "s" : ""));
  }

  const double latency_s = std::clamp(config.camera.latency_s + rig.lateness_s() + kAttitudeAgeS, 0.0, kMostLatencyS);
  if (config.camera.source == CameraSource::libcamera) {
    report_line("latency", "not needed: this camera stamps its own frames");
  } else if (rig.is_free(Rig::kLateness)) {
    changes.emplace_back("camera.latency_s", fmt::format("{:.3f}", latency_s));
    report_line("latency", fmt::format("{:.0f} ms +- {:.0f}; it was {:.0f}", 1000 * latency_s,
                                       1000 * std::hypot(rig.sigmas[Rig::kLateness], kAttitudeAgeS),
                                       1000 * config.camera.latency_s));
  } else {
    warnings.emplace_back(
        "the latency could not be learnt, and stays as configured. That takes brisk turns to and fro.");
  }
  return kept.size() < 3 ? make_pose(rig.body_R_camera(), given.translation()) : given;
}

void prepare_room_folder(const std::string& folder) {
  make_folder(folder);
  for (const char* name : kTaughtRoomFiles) {
    if (std::error_code error; fs::exists(fs::symlink_status(fs::path(folder) / name, error)))
      throw InputError((fs::path(folder) / name).string() + ": this file exists, and is kept. Choose another --out.");
  }
}

std::string write_taught_room(const TaughtRoom& lesson, const TextFile& configuration, const std::string& folder) {
  std::vector<TextFile> files = lesson.files;
  files.push_back({kConfigName, "# The given configuration, with what was learnt. After an edit: tellonav check\n" +
                                    rewrite_config(configuration, lesson.changes)});
  std::vector<std::unique_ptr<OutputFile>> drafts;
  for (const TextFile& file : files)
    drafts.emplace_back(std::make_unique<OutputFile>(fs::path(folder) / file.name))->append(file.text);
  for (const auto& draft : drafts) draft->commit();
  return fs::path(folder) / kConfigName;
}

double restamp(Recording& recording, const Config& config) {
  if (recording.configuration.empty() || config.camera.source == CameraSource::libcamera) return 0.0;
  const Config then = parse_config({"the log's configuration", recording.configuration}, FileNeed::optional);
  const double shift_s = then.camera.latency_s - config.camera.latency_s;
  for (Recording::View& view : recording.views) view.time_s += shift_s;
  return shift_s;
}

}  // namespace tellonav
