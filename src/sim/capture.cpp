#include "sim/capture.h"

#include "camera/y4m.h"
#include "config/output_file.h"
#include "sim/camera.h"
#include "sim/workload.h"

namespace tellonav::sim {

void write_picture(const std::string& path, const Setup& setup, const Scenario& scenario, const Pose& world_T_camera) {
  Camera camera(setup, scenario);
  const GreyImage& image = camera.render({.shot = {world_T_camera}});
  write_file(path, y4m_header(image.width, image.height, 1.0) + y4m_frame(image.view()));
}

std::vector<std::pair<double, Pose>> write_scan(const std::string& path, const Setup& setup, const Scenario& scenario,
                                                int frames) {
  constexpr double kFrameRate = 4.0;
  const Eigen::AlignedBox3d room = make_room(setup, scenario.seed).box;
  const Pose map_T_room = room_T_map(setup).inverse();
  const auto pose_at = [&](double time_s) -> Pose { return map_T_room * scan_at(room, time_s * kFrameRate / frames); };
  Camera camera(setup, scenario);
  OutputFile video(path);
  video.append(y4m_header(setup.config.camera.size.width, setup.config.camera.size.height, kFrameRate));
  std::vector<std::pair<double, Pose>> poses;
  for (int i = 0; i < frames; ++i) {
    const double time_s = i / kFrameRate;
    video.append(y4m_frame(camera.render({time_s, shot_along(pose_at, time_s)}).view()));
    poses.emplace_back(time_s, pose_at(time_s));
  }
  video.commit();
  return poses;
}

}  // namespace tellonav::sim
