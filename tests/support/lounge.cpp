#include "support/lounge.h"

#include <fmt/core.h>

#include <fstream>

#include "camera/y4m.h"
#include "support/json_lines.h"
#include "support/opencv_peer.h"

namespace tellonav::testing {
namespace {

constexpr int kFirstLoungeFile = 60;

std::vector<Eigen::Vector3d> lounge_positions() {
  std::vector<Eigen::Vector3d> positions;
  for (const char* file : {"lounge/walk_poses.txt", "lounge/stills_poses.txt"}) {
    std::ifstream rows(data_path(file));
    Eigen::Vector3d p;
    for (std::string time, rest; rows >> time >> p.x() >> p.y() >> p.z() && std::getline(rows, rest);)
      positions.push_back(p);
  }
  return positions;
}

bool is_in(const LoungeStretch& stretch, int frame) {
  return frame >= stretch.first && frame < stretch.first + stretch.count;
}

}  // namespace

Result map_lounge(const LoungeStretch& stretch, const std::string& map_path, std::vector<std::string> flags) {
  const TempDir dir;
  std::string bytes = y4m_header(540, 360, 5.0);
  for (int i = 0; i < stretch.count; ++i) {
    const int frame = stretch.first + (stretch.is_backwards ? stretch.count - 1 - i : i);
    GreyImage image = read_image(data_path(fmt::format("lounge/walk/{:04}.jpg", kFirstLoungeFile + frame)));
    if (i >= stretch.first_blank && i < stretch.first_blank + stretch.blanks)
      std::fill(image.pixels.begin(), image.pixels.end(), 128);
    bytes += y4m_frame(image.view());
  }
  std::string video = dir.write("walk.y4m", bytes);
  if (stretch.is_h264) {
    must_run({"ffmpeg", "-v", "error", "-i", video, "-c:v", "libx264", "-pix_fmt", "yuv420p", dir / "walk.mp4"});
    video = dir / "walk.mp4";
  }
  flags.insert(flags.begin(), {"tellonav", "map", "features", "--out", map_path, video});
  if (stretch.is_calibrated) flags.insert(flags.end(), {"--calibration", data_path("lounge/camera.yaml")});
  return run(flags);
}

std::vector<LoungePose> locate_lounge(const std::string& map_path, bool is_calibrated) {
  const std::string lens =
      is_calibrated ? data_path("lounge/camera.yaml").string() : replaced(map_path, ".yaml", "-camera.yaml");
  std::vector<LoungePose> poses;
  for (const auto& line : json_lines(run({"tellonav", "locate", "--calibration", lens, "--map", map_path,
                                          data_path("lounge/walk"), data_path("lounge/stills")})
                                         .out)) {
    if (line["status"] == "ok") poses.push_back({line["frame"], vector_of(line["position"]), line["position_sigma_m"]});
  }
  return poses;
}

mapping::Similarity align_lounge(const std::vector<LoungePose>& poses, const LoungeStretch& stretch) {
  const std::vector<Eigen::Vector3d> truth = lounge_positions();
  std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> pairs;
  for (const LoungePose& pose : poses) {
    if (is_in(stretch, pose.frame)) pairs.emplace_back(pose.position, truth.at(pose.frame));
  }
  return mapping::fit_similarity(pairs).value();
}

LoungeErrors errors_of(const std::vector<LoungePose>& poses, const LoungeStretch& stretch,
                       const mapping::Similarity& alignment) {
  const std::vector<Eigen::Vector3d> truth = lounge_positions();
  LoungeErrors errors{.all = static_cast<int>(poses.size())};
  double squares = 0.0;
  for (const LoungePose& pose : poses) {
    const double error_m = (alignment * pose.position - truth.at(pose.frame)).norm();
    errors.worst_m = std::max(errors.worst_m, error_m);
    errors.overconfident += static_cast<int>(error_m > std::max(0.1, 3.0 * alignment.scale * pose.sigma));
    if (!is_in(stretch, pose.frame)) continue;
    ++errors.own;
    squares += error_m * error_m;
  }
  errors.rms_m = std::sqrt(squares / errors.own);
  return errors;
}

}  // namespace tellonav::testing
