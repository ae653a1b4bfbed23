// OpenCV does not export ORB's pairs of points, so they are measured: one light pixel on black sets a bit when it is
// nearer to the pair's second point, and one dark pixel on white when it is nearer to the first.
#include <opencv2/features2d.hpp>
#include <opencv2/imgproc.hpp>
#include <optional>
#include <stdexcept>

#include "landmarks/export_orb_tests.h"

namespace tellonav {
namespace {

constexpr int kProbeReach = 17;
constexpr int kMiddle = 40;

struct Probe {
  cv::Point at;
  bool light;
  cv::Mat descriptor;

  bool sets(int bit) const { return ((descriptor.at<uchar>(bit / 8) >> (bit % 8)) & 1) != 0; }
};

cv::Mat probe_image(const cv::Point& at, bool light) {
  cv::Mat image(2 * kMiddle + 1, 2 * kMiddle + 1, CV_8UC1, cv::Scalar(light ? 0 : 255));
  image.at<uchar>(at + cv::Point(kMiddle, kMiddle)) = light ? 255 : 0;
  return image;
}

}  // namespace

void write_orb_tests(std::ostream& out) {
  const auto orb = cv::ORB::create();
  std::vector<Probe> probes;
  for (int i = 0; i < 2 * (2 * kProbeReach + 1) * (2 * kProbeReach + 1); ++i) {
    Probe probe{{i / 2 % (2 * kProbeReach + 1) - kProbeReach, i / 2 / (2 * kProbeReach + 1) - kProbeReach}, i % 2 == 0};
    std::vector<cv::KeyPoint> centre{{kMiddle, kMiddle, 31.0F, 0.0F}};
    orb->compute(probe_image(probe.at, probe.light), centre, probe.descriptor);
    probes.push_back(probe);
  }
  cv::Mat spot;
  cv::GaussianBlur(probe_image({0, 0}, true), spot, {7, 7}, 2, 2);
  const auto glow = [&](const cv::Point& offset) { return spot.at<uchar>(offset + cv::Point(kMiddle, kMiddle)); };

  out << "const std::array<OrbTest, 256> kOrbTests{{";
  for (int bit = 0; bit < 256; ++bit) {
    std::array<std::vector<cv::Point>, 2> candidates;
    for (const Probe& probe : probes) {
      if (probe.sets(bit)) candidates[probe.light ? 1 : 0].push_back(probe.at);
    }
    std::optional<std::pair<cv::Point, cv::Point>> best;
    for (const cv::Point& first : candidates[0]) {
      for (const cv::Point& second : candidates[1]) {
        const auto fits = [&](const cv::Point& p) { return glow(p - first) < glow(p - second); };
        const auto explains = [&](const Probe& p) { return !p.light || p.sets(bit) == fits(p.at); };
        const auto fits_dark = [&](const cv::Point& p) { return glow(p - first) > glow(p - second); };
        if (std::all_of(candidates[1].begin(), candidates[1].end(), fits) &&
            std::all_of(candidates[0].begin(), candidates[0].end(), fits_dark) &&
            std::all_of(probes.begin(), probes.end(), explains)) {
          best = {first, second};
        }
      }
    }
    if (!best) throw std::runtime_error("this OpenCV's ORB does not sample as expected");
    out << "{" << best->first.x << "," << best->first.y << "," << best->second.x << "," << best->second.y << "},";
  }
  out << "}};\n";
}

}  // namespace tellonav
