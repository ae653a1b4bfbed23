#include "mapping/calibration/calibrate.h"

#include <fmt/format.h>

#include <opencv2/calib3d.hpp>

#include "geometry/angles.h"
#include "localize/refine.h"
#include "mapping/bundle_adjustment/lens_prior.h"
#include "mapping/bundle_adjustment/survey.h"
#include "mapping/drawing/canvas.h"
#include "mapping/statistics.h"
#include "npnp/npnp.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr std::size_t kMaxViews = 40;
constexpr std::size_t kMaxSurveyViews = 300;
constexpr double kMinShareOfUsualSharpness = 0.6;
constexpr double kMinTiltDeg = 20.0;

/// The four outermost points of a view. Views that differ in place, size or tilt
/// differ in this.
Eigen::Matrix<double, 8, 1> signature_of(const BoardView& view) {
  Eigen::Matrix<double, 8, 1> signature;
  for (Eigen::Index i = 0; i < 4; ++i) {
    const Eigen::Vector2f outward(i % 2 == 0 ? 1 : -1, i < 2 ? 1 : -1);
    const auto is_further_in = [&](const auto& a, const auto& b) { return a.dot(outward) < b.dot(outward); };
    signature.segment<2>(2 * i) =
        std::max_element(view.pixels.begin(), view.pixels.end(), is_further_in)->cast<double>();
  }
  return signature;
}

/// Farthest-point sampling: each view taken is the one most different from those already taken, weighted by its
/// sharpness.
std::vector<BoardView> most_varied(const std::vector<BoardView>& views) {
  std::vector<double> novelty(views.size(), 1e6);
  std::vector<BoardView> chosen;
  while (chosen.size() < std::min(kMaxViews, views.size())) {
    std::size_t best = 0;
    for (std::size_t i = 0; i < views.size(); ++i) {
      if (novelty[i] * views[i].sharpness > novelty[best] * views[best].sharpness) best = i;
    }
    chosen.push_back(views[best]);
    const auto taken = signature_of(views[best]);
    for (std::size_t i = 0; i < views.size(); ++i)
      novelty[i] = std::min(novelty[i], (signature_of(views[i]) - taken).norm());
    novelty[best] = -1.0;
  }
  return chosen;
}

std::vector<Observation> observations_of(const BoardView& view) {
  std::vector<Observation> observations;
  observations.reserve(view.points.size());
  for (std::size_t i = 0; i < view.points.size(); ++i) {
    observations.push_back({{view.points[i].x(), view.points[i].y(), 0.0}, view.pixels[i].cast<double>()});
  }
  return observations;
}

/// OpenCV's fisheye fit diverges from a focal length that is far out, so this tries a range with no distortion.
double rough_fisheye_focal(const std::vector<BoardView>& views, Size size) {
  std::pair best(kInfinity, 0.0);
  for (int step = 0; step < 25; ++step) {
    const double focal = 0.25 * std::pow(1.08, step) * std::max(size.width, size.height);
    const Lens lens(
        {size.width, size.height, focal, focal, 0.5 * size.width, 0.5 * size.height, 0.0, LensModel::fisheye});
    std::vector<double> costs;
    for (const BoardView& view : views) {
      const std::vector<Observation> observations = observations_of(view);
      std::vector<npnp::Correspondence> matches;
      matches.reserve(observations.size());
      for (const Observation& o : observations)
        matches.push_back({o.point, lens.ray(o.pixel).value_or(Eigen::Vector3d::UnitZ())});
      const npnp::Solution solution = npnp::solve(matches);
      Pose pose = make_pose(solution.camera_R_world, solution.camera_t_world).inverse();
      costs.push_back(refine(observations, lens, pose).cost);
    }
    best = std::min(best, {median_of(costs), focal});
  }
  return best.second;
}

struct LensFit {
  Calibration calibration;
  std::vector<Pose> board_T_cameras;
  double rms_px = 0.0;
};

LensFit fit_lens(const std::vector<BoardView>& views, Size size, LensModel model, bool third_radial_term) {
  std::vector<std::vector<cv::Point3f>> points(views.size());
  std::vector<std::vector<cv::Point2f>> pixels(views.size());
  for (std::size_t i = 0; i < views.size(); ++i) {
    for (const Eigen::Vector2f& p : views[i].points) points[i].emplace_back(p.x(), p.y(), 0.0F);
    for (const Eigen::Vector2f& p : views[i].pixels) pixels[i].emplace_back(p.x(), p.y());
  }
  cv::Mat k;
  cv::Mat distortion;
  std::vector<cv::Vec3d> turns;
  std::vector<cv::Vec3d> shifts;
  LensFit fit;
  try {
    const cv::Size image(size.width, size.height);
    if (model == LensModel::fisheye) {
      const double focal = rough_fisheye_focal(views, size);
      k = cv::Mat(cv::Matx33d(focal, 0, 0.5 * size.width, 0, focal, 0.5 * size.height, 0, 0, 1));
      distortion = cv::Mat::zeros(4, 1, CV_64F);
    }
    fit.rms_px = model == LensModel::fisheye
                     ? cv::fisheye::calibrate(points, pixels, image, k, distortion, turns, shifts,
                                              cv::fisheye::CALIB_RECOMPUTE_EXTRINSIC | cv::fisheye::CALIB_FIX_SKEW |
                                                  cv::fisheye::CALIB_USE_INTRINSIC_GUESS | cv::fisheye::CALIB_FIX_K4 |
                                                  (third_radial_term ? 0 : cv::fisheye::CALIB_FIX_K3))
                     : cv::calibrateCamera(points, pixels, image, k, distortion, turns, shifts,
                                           cv::CALIB_USE_LU | (third_radial_term ? 0 : cv::CALIB_FIX_K3));
  } catch (const cv::Exception&) {
    fit.rms_px = kInfinity;
  }
  if (!std::isfinite(fit.rms_px)) {
    throw std::runtime_error(
        "no lens fits these views. Check the board's description, and take more, tilted in different ways.");
  }
  fit.calibration = {
      size.width, size.height, k.at<double>(0, 0), k.at<double>(1, 1), k.at<double>(0, 2), k.at<double>(1, 2),
      0.0,        model};
  std::copy(distortion.begin<double>(), distortion.end<double>(), fit.calibration.distortion.begin());
  for (std::size_t i = 0; i < views.size(); ++i) {
    fit.board_T_cameras.push_back(
        make_pose(rotation_from_vector(Eigen::Vector3d(turns[i].val)), Eigen::Vector3d(shifts[i].val)).inverse());
  }
  return fit;
}

void drop_outlier_views(std::vector<BoardView>& views, const LensFit& fit) {
  const Lens lens(fit.calibration);
  std::vector<double> errors_px;
  for (std::size_t i = 0; i < views.size(); ++i) {
    const double cost = squared_error(observations_of(views[i]), lens, fit.board_T_cameras[i]);
    errors_px.push_back(std::sqrt(cost / static_cast<double>(views[i].points.size())));
  }
  const double limit_px = std::max(0.5, 2.5 * median_of(errors_px));
  for (std::size_t i = views.size(); i-- > 0 && views.size() > 3;) {
    if (errors_px[i] > limit_px) views.erase(views.begin() + static_cast<std::ptrdiff_t>(i));
  }
}

bool holds_to_the_corners(const Calibration& c) {
  const Lens lens(c);
  return lens.ray({0, 0}) && lens.ray({c.width, 0}) && lens.ray({0, c.height}) && lens.ray({c.width, c.height});
}

/// The relative sigma of the focal length, from how fast the error rises with it when each view's pose is free.
double focal_sigma_of(const std::vector<BoardView>& views, const LensFit& fit) {
  constexpr double kStep = 0.03;
  Calibration longer = fit.calibration;
  longer.fx *= 1.0 + kStep;
  longer.fy *= 1.0 + kStep;
  if (longer.model == LensModel::pinhole) {
    // This keeps the distortion at each pixel the same.
    for (const auto& [index, power] : {std::pair(0, 2), {1, 4}, {2, 1}, {3, 1}, {4, 6}})
      longer.distortion[index] *= std::pow(1.0 + kStep, power);
  }
  double rise = 0.0;
  for (std::size_t i = 0; i < views.size(); ++i) {
    Pose pose = fit.board_T_cameras[i];
    const std::vector<Observation> observations = observations_of(views[i]);
    rise -= refine(observations, Lens(fit.calibration), pose).cost;
    rise += refine(observations, Lens(longer), pose).cost;
  }
  // A guess. A bent board or a rolling shutter makes the errors of many points correlated.
  constexpr double kSharedErrors = 3.0;
  return rise > 0.0 ? kSharedErrors * kStep * fit.rms_px / std::sqrt(rise) : 1.0;
}

/// Counts the points of a flat patch, which lie in its plane z = 0, towards the result's errors, coverage and tilt.
void add_patch(CalibrationResult& result, const std::vector<Observation>& points, const Lens& lens,
               const Pose& patch_T_camera) {
  const double facing = std::min(1.0, std::abs(patch_T_camera.linear()(2, 2)));
  result.most_tilt_deg = std::max(result.most_tilt_deg, degrees(std::acos(facing)));
  for (const Observation& o : points) {
    result.residuals.push_back({o.pixel, lens.project(patch_T_camera.inverse() * o.point).value_or(o.pixel) - o.pixel});
    ++result.points_in_cell(std::clamp(static_cast<int>(6 * o.pixel.y() / result.calibration.height), 0, 5),
                            std::clamp(static_cast<int>(8 * o.pixel.x() / result.calibration.width), 0, 7));
  }
}

}  // namespace

CalibrationResult calibrate(std::vector<BoardView> views, Size size, LensModel model) {
  CalibrationResult result{.points_in_cell = Eigen::Matrix<int, 6, 8>::Zero()};
  std::vector<double> sharpnesses;
  sharpnesses.reserve(views.size());
  for (const BoardView& view : views) sharpnesses.push_back(view.sharpness);
  const double least = views.size() > 6 ? kMinShareOfUsualSharpness * median_of(sharpnesses) : 0.0;
  result.blurred_views =
      static_cast<int>(std::erase_if(views, [&](const BoardView& v) { return v.sharpness < least; }));
  views = most_varied(views);

  drop_outlier_views(views, fit_lens(views, size, model, false));
  LensFit fit = fit_lens(views, size, model, false);
  // A third radial term extrapolates badly beyond the fitted points, so it is kept only if it clearly helps.
  const LensFit richer = fit_lens(views, size, model, true);
  if (holds_to_the_corners(richer.calibration) &&
      (richer.rms_px < 0.97 * fit.rms_px || !holds_to_the_corners(fit.calibration)))
    fit = richer;

  result.calibration = fit.calibration;
  result.views = static_cast<int>(views.size());
  result.rms_px = fit.rms_px;
  result.focal_sigma = focal_sigma_of(views, fit);
  const Lens lens(fit.calibration);
  for (std::size_t i = 0; i < views.size(); ++i)
    add_patch(result, observations_of(views[i]), lens, fit.board_T_cameras[i]);
  return result;
}

CalibrationResult calibrate(std::vector<SurveyFrame> frames, const LandmarkMap& map, Size size, LensModel model) {
  for (SurveyFrame& frame : frames)
    std::erase_if(frame.detections, [&](const Detection& s) { return map.find(s.id) == nullptr; });
  const SurveyResult found = survey(thinned(frames, kMaxSurveyViews), rig_with_unknown_lens(frames, size, model),
                                    {.dictionary = &map.dictionary(), .anchors = map.markers(), .moves_anchors = true});
  if (found.frames.size() < 3)
    throw std::runtime_error(
        "fewer than 3 frames show two of the map's markers. Check --map, and record more of them.");
  CalibrationResult result{.calibration = found.bundle.rig.lens(),
                           .views = static_cast<int>(found.frames.size()),
                           .rms_px = found.rms_px,
                           .focal_sigma = focal_sigma_of(found.bundle.rig),
                           .points_in_cell = Eigen::Matrix<int, 6, 8>::Zero()};
  const Lens lens(result.calibration);
  for (const SurveyFrame& frame : found.frames) {
    for (const Detection& detection : frame.used) {
      const Marker& marker = found.bundle.markers.at(detection.id);
      const Pose marker_T_world = marker.world_T_marker.inverse();
      std::vector<Observation> corners(4);
      for (std::size_t i = 0; i < 4; ++i)
        corners[i] = {marker_T_world * marker.corners[i], detection.corners[i].cast<double>()};
      add_patch(result, corners, lens, marker_T_world * *frame.world_T_camera);
    }
  }
  return result;
}

bool CalibrationResult::is_undetermined() const { return !(focal_sigma < 0.03) || most_tilt_deg < 5.0; }

std::vector<std::string> CalibrationResult::advice() const {
  std::vector<std::string> sentences;
  constexpr std::array kParts{"top left", "top",         "top right", "left",        "middle",
                              "right",    "bottom left", "bottom",    "bottom right"};
  std::vector<std::string_view> empty;
  for (Eigen::Index part = 0; part < 9; ++part) {
    const auto cells = points_in_cell.block(part / 3 * 2, std::array{0, 2, 6}[part % 3], 2, part % 3 == 1 ? 4 : 2);
    if (2 * (cells.array() > 0).count() <= cells.size()) empty.emplace_back(kParts[part]);
  }
  if (!empty.empty())
    sentences.push_back(fmt::format("Add views with the board at the image's {}.", fmt::join(empty, ", ")));
  if (most_tilt_deg < kMinTiltDeg || focal_sigma > 0.01) {
    sentences.emplace_back(
        "Add close views with the board tilted by 30 to 45 degrees: only those determine the focal length.");
  }
  if (views < 10) sentences.push_back(fmt::format("There are only {} usable views. Take 15 or more.", views));
  if (rms_px > 1.0 * std::max(1.0, calibration.width / 1000.0)) {
    sentences.emplace_back(
        "The error is large. Keep the board flat and still, check its description, and for a very wide lens use "
        "--fisheye.");
  }
  if (calibration.model == LensModel::pinhole && !holds_to_the_corners(calibration)) {
    sentences.emplace_back("The fitted lens does not reach the image's corners, so landmarks there will not be used.");
  }
  return sentences;
}

void draw_coverage(const std::string& path, const CalibrationResult& result) {
  const Point image(result.calibration.width, result.calibration.height);
  const double scale = 800.0 / image.maxCoeff();
  const Point origin(20, 70);
  Canvas canvas(path, {840, scale * image.y() + 90});
  canvas.text({20, 28},
              fmt::format("{} views, {:.2f} px RMS, {:.0f} % of the image covered", result.views, result.rms_px,
                          100 * result.coverage()),
              17);
  canvas.text({20, 52},
              "Each dot is a board point, with its error drawn ten times as long; red is over 1 px. Orange cells have "
              "no points.",
              12, Canvas::Align::left, kGrey);
  const Point cell = scale * image.cwiseQuotient(Point(8, 6));
  for (int i = 0; i < 48; ++i) {
    const Point corner = origin + cell.cwiseProduct(Eigen::Vector2i(i % 8, i / 8).cast<double>());
    canvas.fill_boxes({{corner, corner + cell - Point(1, 1)}},
                      result.points_in_cell(i / 8, i % 8) > 0 ? 0xF0F3F6 : 0xFFDDB0);
  }
  for (const auto& [pixel, error] : result.residuals) {
    const Colour colour = error.norm() > 1.0 ? 0xD1495B : 0x1B6CA8;
    canvas.dot(origin + scale * pixel, 1.5, colour);
    canvas.line({origin + scale * pixel, origin + scale * (pixel + 10.0 * error)}, colour, 0.7);
  }
  canvas.save();
}

}  // namespace tellonav::mapping
