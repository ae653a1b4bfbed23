#include "support/sheets.h"

#include <set>

#include "sim/optics.h"
#include "support/opencv_peer.h"
#include "support/process.h"

namespace tellonav::testing {

std::vector<GreyImage> print_pages(std::vector<std::string> flags) {
  const TempDir dir;
  flags.insert(flags.begin(), {"tellonav", "markers", "--out", dir / "all.pdf"});
  must_run(flags);
  must_run({"pdftoppm", "-gray", "-r", std::to_string(0.0254 * kPrintPixelsPerMetre), dir / "all.pdf", dir / "page"});
  const std::set<std::filesystem::path> files(std::filesystem::directory_iterator(dir / ""), {});
  std::vector<GreyImage> pages;
  for (const auto& file : files) {
    if (file.extension() == ".pgm") pages.push_back(read_image(file));
  }
  return pages;
}

void photograph_page(const GreyImage& page, const Calibration& camera, int pictures, double most_tilt_rad,
                     const std::string& folder) {
  constexpr int kFine = 3;  // Samples across a pixel.
  std::filesystem::create_directories(folder);
  const auto rays = sim::pixel_rays(resized(camera, kFine * camera.width, kFine * camera.height).value());
  sim::Random random(3);
  const GreyView print = page.view();
  for (int i = 0; i < pictures; ++i) {
    const Eigen::Vector3d aim =
        Lens(camera).ray({camera.width * (0.2 + 0.2 * (i % 4)), camera.height * (0.25 + 0.25 * (i % 3))}).value();
    const double heading = 2.4 * i;
    const Eigen::Matrix3d turn = rotation_from_vector(most_tilt_rad * random.uniform(0.5, 1.0) *
                                                      Eigen::Vector3d(std::cos(heading), std::sin(heading), 0)) *
                                 rotation_from_rpy({0, 0, 1.57 + random.uniform(-0.3, 0.3)});
    const double range_m = random.uniform(0.3, 0.42) * camera.fx / 500.0;
    const Pose page_T_camera = make_pose(turn, range_m * aim.normalized()).inverse();
    const Eigen::Vector3d from = page_T_camera.translation();
    std::vector<int> sums(static_cast<std::size_t>(camera.width) * camera.height);
    for (int k = 0; k < std::ssize(rays); ++k) {
      const Eigen::Vector3d ray = page_T_camera.linear() * rays[k].cast<double>();
      const double reach = -from.z() / ray.z();
      const double x = kPrintPixelsPerMetre * (from.x() + reach * ray.x()) + 0.5 * page.width;
      const double y = kPrintPixelsPerMetre * (from.y() + reach * ray.y()) + 0.5 * page.height;
      const bool on_page = reach > 0.0 && x >= 0.0 && y >= 0.0 && x < page.width && y < page.height;
      sums[k / (kFine * kFine * camera.width) * camera.width + k % (kFine * camera.width) / kFine] +=
          on_page ? print.row(static_cast<int>(y))[static_cast<int>(x)] : 140;
    }
    GreyImage picture{{}, camera.width, camera.height};
    for (const int sum : sums) picture.pixels.push_back(25 + 3 * sum / (4 * kFine * kFine) + random.below(7));
    write_image(folder + "/" + std::to_string(i) + ".png", picture.view());
  }
}

}  // namespace tellonav::testing
