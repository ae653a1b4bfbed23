#include "support/real_rooms.h"

#include <fmt/core.h>

#include <fstream>
#include <map>
#include <sstream>

#include "camera/frame_source.h"
#include "camera/y4m.h"
#include "config/map_file.h"
#include "config/node.h"
#include "localize/vision.h"
#include "mapping/sfm/alignment.h"
#include "support/opencv_peer.h"
#include "support/process.h"

namespace tellonav::testing {
namespace {

Trial locate_each(const RealRoom& room, const std::function<std::optional<Pose>(const GreyView&)>& locate) {
  Trial trial{static_cast<int>(room.photographs.size())};
  for (const auto& [path, truth] : room.photographs) {
    if (const auto pose = locate(read_image(path).view()))
      trial.errors.push_back((pose->translation() - truth.value_or(*pose).translation()).norm());
  }
  return trial;
}

Pose body_T_sensor(const std::string& path) {
  const std::vector<double> rows = parse_yaml(read_text_file(path)).require("T_BS", "").require("data", "").numbers(16);
  return Pose(Eigen::Matrix4d(rows.data()).transpose());
}

std::vector<std::pair<std::string, Pose>> euroc_poses() {
  std::vector<std::pair<std::string, Pose>> poses;
  std::ifstream rows(data_path("euroc/cam0_poses.txt"));
  std::string name;
  std::getline(rows, name);
  Eigen::Vector3d p;
  for (Eigen::Quaterniond q; rows >> name >> p.x() >> p.y() >> p.z() >> q.x() >> q.y() >> q.z() >> q.w();)
    poses.emplace_back(name, make_pose(q.normalized().toRotationMatrix(), p));
  return poses;
}

}  // namespace

Trial RealRoom::locate_by_us() const {
  Vision vision(map, calibration);
  return locate_each(*this, [&](const GreyView& image) {
    vision.reset();
    const Fix fix = vision.locate({image});
    return fix.status == FixStatus::ok ? std::optional(fix.world_T_camera) : std::nullopt;
  });
}

Trial RealRoom::locate_by_opencv() const {
  return locate_each(*this,
                     [&](const GreyView& image) { return opencv_relocalise(image, *map.features(), calibration); });
}

RealRoom euroc_room() {
  const std::array<std::string, 2> sensors{data_path("euroc/cam0_sensor.yaml"), data_path("euroc/cam1_sensor.yaml")};
  const Pose left_T_right = body_T_sensor(sensors[0]).inverse() * body_T_sensor(sensors[1]);
  const TempDir dir;
  std::vector<RealRoom::Photograph> photographs;
  std::string poses;
  int pair = -1;
  for (const auto& [name, left] : euroc_poses()) {
    ++pair;
    if (pair % 2 == 1) photographs.push_back({data_path("euroc/cam0/" + name), left});
    for (int side = 0; side < 2 && pair % 2 == 0; ++side) {
      const std::string file = replaced(name, "_0", fmt::format("_{}", side));
      const std::string folder = fmt::format("cam{}/", side);
      std::filesystem::create_directories(dir / folder);
      std::filesystem::create_symlink(std::filesystem::absolute(data_path("euroc") / folder / file),
                                      dir / (folder + file));
      const Pose pose = side == 0 ? left : left * left_T_right;
      const Eigen::Vector3d p = pose.translation();
      const Eigen::Quaterniond q(pose.linear());
      poses += fmt::format("{} {} {} {} {} {} {} {}\n", file, p.x(), p.y(), p.z(), q.x(), q.y(), q.z(), q.w());
    }
  }
  must_run({"tellonav", "map", "features", "--calibration", sensors[0], "--calibration", sensors[1], "--poses",
            dir.write("poses.txt", poses), "--out", dir / "map.yaml", dir / "cam0", dir / "cam1"});
  return {parse_map(read_text_file(dir / "map.yaml")), parse_calibration(read_text_file(sensors[0])).calibration,
          photographs};
}

UnposedTrial euroc_with_no_poses(bool as_video, bool has_calibration) {
  const TempDir dir;
  const auto poses = euroc_poses();
  const std::size_t half = poses.size() / 2;
  const auto path_of = [&](std::size_t i) { return data_path("euroc/cam0/" + poses[i].first).string(); };
  const std::string lens = has_calibration ? data_path("euroc/cam0_sensor.yaml").string() : dir / "lens.yaml";
  std::vector<std::string> command{
      "tellonav", "map",   "features",      has_calibration ? "--calibration" : "--calibration-out",
      lens,       "--out", dir / "map.yaml"};
  std::string video = y4m_header(752, 480, 2.0);
  for (std::size_t i = 0; i < half; ++i) {
    video += y4m_frame(read_image(path_of(i)).view());
    if (!as_video) command.push_back(path_of(i));
  }
  if (as_video) command.push_back(dir.write("video.y4m", video));
  const double start_s = monotonic_now_s();
  must_run(command);
  UnposedTrial trial{{static_cast<int>(half)}, monotonic_now_s() - start_s};
  const LandmarkMap map = parse_map(read_text_file(dir / "map.yaml"));
  Vision vision(map, read_calibration(lens).calibration);
  std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> pairs;
  for (std::size_t i = half; i < poses.size(); ++i) {
    vision.reset();
    if (const Fix fix = vision.locate({read_image(path_of(i)).view()}); fix.status == FixStatus::ok)
      pairs.emplace_back(fix.world_T_camera.translation(), poses[i].second.translation());
  }
  const mapping::Similarity fit = mapping::fit_similarity(pairs).value();
  for (const auto& [found, truth] : pairs) trial.errors.push_back((fit * found - truth).norm());
  return trial;
}

RealRoom lab_room() {
  const TempDir dir;
  const std::filesystem::path lab = data_path("pi_on_tello_room");
  must_run({"tellonav", "map", "import", lab / "pointData.csv", "--out", dir / "map.yaml"});
  std::map<std::string, Pose> sound;
  std::ifstream rows(lab / "colmap/images.txt");
  for (std::string row; std::getline(rows, row);) {
    Eigen::Quaterniond q;
    Eigen::Vector3d t;
    std::string name;
    int id = 0;
    if (!(std::istringstream(row) >> id >> q.w() >> q.x() >> q.y() >> q.z() >> t.x() >> t.y() >> t.z() >> id >> name))
      continue;
    std::getline(rows, row);
    std::istringstream keypoints(row);
    int points = 0;
    for (double pixel = 0.0; keypoints >> pixel >> pixel >> id;) points += static_cast<int>(id >= 0);
    if (points >= 100) sound.emplace(name, make_pose(q.normalized().toRotationMatrix(), t).inverse());
  }
  std::vector<RealRoom::Photograph> photographs;
  for (const auto& entry : std::filesystem::directory_iterator(lab / "images")) {
    const auto found = sound.find(entry.path().filename());
    photographs.push_back({entry.path(), found != sound.end() ? std::optional(found->second) : std::nullopt});
  }
  return {parse_map(read_text_file(dir / "map.yaml")),
          parse_calibration(read_text_file(lab / "colmap/cameras.txt")).calibration, photographs};
}

}  // namespace tellonav::testing
