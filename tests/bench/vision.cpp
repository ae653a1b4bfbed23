#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "bench/bench.h"
#include "localize/localizer.h"
#include "support/files.h"
#include "support/opencv_peer.h"

namespace tellonav::bench {
namespace {

constexpr double kFrameRate = 30.0;

struct Walk {
  testing::Studio studio;
  std::vector<GreyImage> images;
  std::vector<Pose> truth;

  Walk(int frames, double step_s) {
    for (int i = 0; i < frames; ++i) {
      const sim::Shot shot = testing::shot_along(testing::walk_at, i * step_s);
      const GreyView view = studio.take(shot).image;
      images.push_back({{view.pixels, view.row(view.height)}, view.width, view.height});
      truth.push_back(shot.world_T_camera);
    }
  }
};

struct Errors {
  std::vector<double> metres;

  double median() {
    std::sort(metres.begin(), metres.end());
    return metres.at(metres.size() / 2);
  }
  double rms() const {
    return std::sqrt(std::inner_product(metres.begin(), metres.end(), metres.begin(), 0.0) /
                     static_cast<double>(metres.size()));
  }
};

void check_recall(Report& report, const std::string& name, const testing::Recall& r) {
  report.check(name,
               fmt::format("{:.1f} % of {}; {} in all; false {} to {}", 100 * r.share(), r.peer_found, r.found,
                           r.our_false, r.peer_false),
               "99 %, no more false", r.share() >= 0.99 && r.our_false <= r.peer_false);
}

}  // namespace

void tracking(Report& report) {
  constexpr int kFrames = 600;
  Report::heading("Frame to pose against OpenCV's detectMarkers with SQPnP: a rendered 640x480 walk of 600 frames");
  const Walk walk(kFrames, 1.0 / kFrameRate);
  Errors ours;
  Errors theirs;
  int markers = 0;
  int searches = 0;
  const auto run_ours = [&] {
    Localizer localizer(walk.studio.map, walk.studio.calibration);
    ours = {};
    markers = searches = 0;
    for (int i = 0; i < kFrames; ++i) {
      const Fix fix = localizer.locate({walk.images[i].view(), i / kFrameRate});
      markers += fix.markers;
      searches += static_cast<int>(fix.searched);
      if (fix.status == FixStatus::ok)
        ours.metres.push_back((fix.world_T_camera.translation() - walk.truth[i].translation()).norm());
    }
  };
  const auto run_theirs = [&] {
    theirs = {};
    for (int i = 0; i < kFrames; ++i) {
      const auto pose = testing::opencv_locate(walk.images[i].view(), walk.studio.map, walk.studio.calibration);
      if (pose) theirs.metres.push_back((pose->translation() - walk.truth[i].translation()).norm());
    }
  };
  const std::vector<double> s = race({run_ours, run_theirs}, 2);
  Report::note("scene",
               fmt::format("{:.1f} markers a frame; {} whole-frame searches", 1.0 * markers / kFrames, searches));
  report.check(
      "speed",
      fmt::format("{:.0f}x ({:.0f} us against {:.0f})", s[1] / s[0], 1e6 * s[0] / kFrames, 1e6 * s[1] / kFrames),
      "at least 30x", s[1] / s[0] >= 30.0);
  report.check("frames located", fmt::format("{} against {}", ours.metres.size(), theirs.metres.size()), "no fewer",
               ours.metres.size() >= theirs.metres.size());
  report.check("position error, median",
               fmt::format("{:.1f} mm against {:.1f}", 1e3 * ours.median(), 1e3 * theirs.median()), "no larger",
               ours.median() <= theirs.median());
  report.check("position error, RMS", fmt::format("{:.1f} mm against {:.1f}", 1e3 * ours.rms(), 1e3 * theirs.rms()),
               "no larger", ours.rms() <= theirs.rms());
}

void search(Report& report) {
  constexpr int kFrames = 40;
  Report::heading("Whole-frame search against OpenCV's detectMarkers: the share of its markers that we find too");
  const Walk walk(kFrames, 0.5);
  MarkerSearch ours(walk.studio.map.dictionary(), nullptr);
  const auto run_ours = [&] {
    for (const GreyImage& image : walk.images) ours.find_all(image.view());
  };
  const auto run_theirs = [&] {
    for (const GreyImage& image : walk.images) testing::opencv_detect(image.view(), walk.studio.map.dictionary());
  };
  const std::vector<double> s = race({run_ours, run_theirs}, 5);
  report.check(
      "speed on the rendered walk",
      fmt::format("{:.1f}x ({:.0f} us against {:.0f})", s[1] / s[0], 1e6 * s[0] / kFrames, 1e6 * s[1] / kFrames),
      "at least 10x", s[1] / s[0] >= 10.0);
  for (std::size_t i = 0; i < testing::kHardshipNames.size(); ++i) {
    check_recall(report, fmt::format("rendered, {}", testing::kHardshipNames[i]),
                 testing::rendered_recall(static_cast<testing::Hardship>(i), 30));
  }
  if (std::filesystem::exists(testing::data_path("README.md"))) {
    check_recall(report, "real photographs", testing::photograph_recall());
  } else {
    Report::note("real photographs", "skipped: the data is absent");
  }
}

}  // namespace tellonav::bench
