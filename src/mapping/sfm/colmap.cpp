#include "mapping/sfm/colmap.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>

#include <cstring>
#include <fstream>
#include <map>
#include <set>
#include <thread>

#include "config/calibration_dialects.h"
#include "config/calibration_document.h"
#include "config/output_file.h"
#include "config/rows.h"
#include "landmarks/features/descriptor_matcher.h"
#include "mapping/progress.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxModelBytes = 1U << 30U;
constexpr std::size_t kSimilarViews = 4;      // For each view. A guess.
constexpr MatchCriteria kSimilarFeature{50};  // A guess.

std::string image_name(std::size_t index) { return fmt::format("{:06}.pgm", index); }

/// The pairs of views that COLMAP should match: neighbours in order, and for each view the most similar earlier views,
/// which close loops.
std::string pairs_to_match(const std::vector<Recording::View>& views, int shrink_factor) {
  std::vector<std::vector<Feature>> samples;
  for (const Recording::View& view : views) {
    std::vector<Feature> coarse = view.features;
    std::erase_if(coarse,
                  [&](const Feature& feature) { return feature.scale < 1.4F * static_cast<float>(shrink_factor); });
    samples.push_back(thinned(coarse, 160));
  }
  std::set<std::pair<std::size_t, std::size_t>> pairs;
  for (std::size_t i = 0; i < views.size(); ++i) {
    for (const std::size_t gap : {1, 2, 3, 5, 8}) {
      if (i + gap < views.size()) pairs.emplace(i, i + gap);
    }
    std::vector<std::pair<int, std::size_t>> ranked;
    for (std::size_t j = 0; j + 8 < i; j += 1 + views.size() / 300) {
      int similarity = 0;
      for (const Feature& a : samples[i]) {
        DescriptorMatcher matcher(a.descriptor, kSimilarFeature);
        for (std::uint32_t b = 0; b < samples[j].size(); ++b) matcher.offer(b, samples[j][b].descriptor);
        if (matcher.has_match()) similarity += kSimilarFeature.max_distance - matcher.distance();
      }
      ranked.emplace_back(-similarity, j);
    }
    std::sort(ranked.begin(), ranked.end());
    for (std::size_t k = 0; k < std::min(kSimilarViews, ranked.size()); ++k) pairs.emplace(ranked[k].second, i);
  }
  std::string text;
  for (const auto& [a, b] : pairs) text += image_name(a) + " " + image_name(b) + "\n";
  return text;
}

std::pair<std::string, std::string> colmap_camera(const Calibration& c) {
  const bool fisheye = c.model == LensModel::fisheye;
  const bool simple = std::all_of(c.distortion.begin() + 4, c.distortion.end(), [](double k) { return k == 0.0; });
  return {fisheye ? "OPENCV_FISHEYE" : (simple ? "OPENCV" : "FULL_OPENCV"),
          fmt::format("{},{},{},{},{}", c.fx, c.fy, c.cx + 0.5, c.cy + 0.5,
                      fmt::join(c.distortion.begin(), c.distortion.begin() + (fisheye || simple ? 4 : 8), ","))};
}

}  // namespace

std::vector<ColmapImage> read_colmap_model(const fs::path& folder) {
  std::error_code error;
  if (!fs::exists(folder / "images.txt", error) && fs::exists(folder / "images.bin", error))
    return ColmapJob().read_binary_model(folder);
  std::map<int, Calibration> cameras;
  for (const Node& row : parse_rows(read_text_file(folder / "cameras.txt"))) {
    cameras[row.children[0].integer(0, INT32_MAX)] = read_camera_info(colmap_camera_info(row)).calibration;
  }
  std::vector<ColmapImage> images;
  bool expects_points = false;
  for_each_row(read_text_file(folder / "images.txt", kMaxModelBytes), ' ', [&](const Node& row) {
    const std::vector<Node>& words = row.children;
    if (std::exchange(expects_points, false) || words.empty()) return;
    expects_points = true;
    if (words.size() < 10)
      row.fail("an image needs an id, a quaternion, a translation, a camera and a name. Export the model again.");
    const auto camera = cameras.find(words[8].integer(0, INT32_MAX));
    if (camera == cameras.end()) row.fail("this image's camera is not in cameras.txt. Export the model again.");
    const Eigen::Quaterniond turn(words[1].number(), words[2].number(), words[3].number(), words[4].number());
    if (!(std::abs(turn.norm() - 1.0) < 0.01))
      row.fail("this quaternion is not of length one. Export the model again.");
    std::string name = words[9].scalar;
    for (std::size_t i = 10; i < words.size(); ++i) name += " " + words[i].scalar;
    images.push_back(
        {name, camera->second,
         make_pose(turn.normalized().toRotationMatrix(), {words[5].number(), words[6].number(), words[7].number()})
             .inverse()});
  });
  std::sort(images.begin(), images.end(), [](const ColmapImage& a, const ColmapImage& b) {
    return ::strverscmp(a.name.c_str(), b.name.c_str()) < 0;
  });
  return images;
}

ColmapJob::ColmapJob() {
  std::string pattern = fs::temp_directory_path() / "tellonav-colmap-XXXXXX";
  if (::mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make " + pattern + ". Set TMPDIR.");
  folder_ = pattern;
  for (const char* name : {"images", "models", "text"}) fs::create_directory(folder_ / name);
  if (run("Starting COLMAP", {"help"})) return;
  fs::remove_all(folder_);
  throw std::runtime_error("this needs COLMAP. Install Debian's package colmap, or give the poses with --poses.");
}

ColmapJob::~ColmapJob() {
  std::error_code error;
  fs::remove_all(folder_, error);
}

bool ColmapJob::run(const std::string& step, std::vector<std::string> arguments) const {
  arguments.insert(arguments.begin(), "colmap");
  std::vector<char*> argv;
  argv.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) argv.push_back(argument.data());
  argv.push_back(nullptr);
  ::setenv("QT_QPA_PLATFORM", "offscreen", 1);
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, (folder_ / "log").c_str(), O_WRONLY | O_CREAT | O_TRUNC,
                                     0600);
  ::posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  pid_t child = 0;
  int status = ::posix_spawnp(&child, "colmap", &actions, nullptr, argv.data(), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  if (status != 0) return false;
  Progress progress;
  for (const double began_s = monotonic_now_s(); ::waitpid(child, &status, WNOHANG) == 0;) {
    progress.show(fmt::format("{}: {:.0f} s", step, monotonic_now_s() - began_s));
    std::this_thread::sleep_for(std::chrono::milliseconds(30));
  }
  return status == 0;
}

void ColmapJob::add(const GreyView& whole) {
  const int factor = feature_shrink_factor(whole.width, whole.height);
  GreyImage small;
  if (factor > 1) shrink_by(whole, factor, small);
  const GreyView image = factor > 1 ? small.view() : whole;
  std::ofstream file(folder_ / "images" / image_name(images_++), std::ios::binary);
  file << "P5\n" << image.width << " " << image.height << "\n255\n";
  for (int y = 0; y < image.height; ++y) file.write(reinterpret_cast<const char*>(image.row(y)), image.width);
  if (!file.flush())
    throw std::runtime_error("cannot write to " + folder_.string() + ". Free some space, or set TMPDIR.");
}

std::vector<ColmapImage> ColmapJob::read_binary_model(const fs::path& model) const {
  if (!run("Reading the model", {"model_converter", "--input_path", fs::absolute(model), "--output_path",
                                 folder_ / "text", "--output_type", "TXT"})) {
    throw InputError(model.string() + ": COLMAP cannot read this model. Export it again, as text.");
  }
  return read_colmap_model(folder_ / "text");
}

std::vector<std::optional<Pose>> ColmapJob::find_poses(const Recording& sequence, const Calibration& lens) const {
  const int factor = feature_shrink_factor(sequence.size.width, sequence.size.height);
  const std::string database = folder_ / "database.db";
  const auto [model, parameters] = colmap_camera(shrunk(lens, factor));
  write_file(folder_ / "pairs.txt", pairs_to_match(sequence.views, factor));
  const bool matched =
      run("COLMAP, step 1 of 3, features",
          {"feature_extractor", "--database_path", database, "--image_path", folder_ / "images",
           "--ImageReader.single_camera=1", "--ImageReader.camera_model", model, "--ImageReader.camera_params",
           parameters, "--SiftExtraction.use_gpu=0", "--SiftExtraction.max_num_features=1500"}) &&
      run("COLMAP, step 2 of 3, matching", {"matches_importer", "--database_path", database, "--match_list_path",
                                            folder_ / "pairs.txt", "--match_type=pairs", "--SiftMatching.use_gpu=0"});
  if (!matched) {
    const std::string log = read_file(folder_ / "log", kMaxModelBytes);
    throw std::runtime_error("COLMAP failed. The end of its output:\n" +
                             log.substr(log.size() - std::min<std::size_t>(log.size(), 600)));
  }
  // This step fails if it finds no model. The caller then gets no poses.
  run("COLMAP, step 3 of 3, poses",
      {"mapper", "--database_path", database, "--image_path", folder_ / "images", "--output_path", folder_ / "models",
       "--Mapper.ba_refine_focal_length=0", "--Mapper.ba_refine_extra_params=0", "--Mapper.extract_colors=0",
       "--Mapper.min_model_size=3", "--Mapper.init_min_tri_angle=8", "--Mapper.ba_global_images_ratio=1.4",
       "--Mapper.ba_global_points_ratio=1.4", "--Mapper.ba_global_max_refinements=2",
       "--Mapper.ba_local_max_num_iterations=12", "--Mapper.ba_global_function_tolerance=1e-6"});
  std::vector<ColmapImage> largest;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder_ / "models")) {
    std::vector<ColmapImage> images = entry.is_directory() ? read_binary_model(entry) : std::vector<ColmapImage>();
    if (images.size() > largest.size()) largest = std::move(images);
  }
  std::vector<std::optional<Pose>> poses(sequence.views.size());
  for (const ColmapImage& image : largest) poses.at(std::stoul(image.name)) = image.world_T_camera;
  return poses;
}

}  // namespace tellonav::mapping
