#include "mapping/bundle_adjustment/marker_outliers.h"

#include "geometry/rays.h"
#include "localize/refine.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr std::size_t kMinDisagreements = 3;
constexpr double kMinMoveSides = 0.15;  // In lengths of the marker's side.
constexpr double kMinSizeError = 0.04;  // As a share of its size.

/// A detection that is far from where its marker projects.
struct Disagreement {
  const SurveyFrame* frame;
  const Detection* detection;
  double error_sides;
};

struct Triangulated {
  double side_m;
  double side_sigma_m;
  double error_px;  // The median.
};

/// Triangulates the corners of those detections, with each frame's pose taken from the other markers alone.
std::optional<Triangulated> triangulate(const std::vector<Disagreement>& disagreements, const Bundle& bundle,
                                        double noise_px) {
  const Lens lens(bundle.rig.lens());
  const double focal_px = lens.calibration().fx;
  std::array<std::vector<Ray>, 4> rays;
  for (const auto& [frame, detection, error_sides] : thinned(disagreements, 60)) {
    std::vector<Observation> others;
    for (const Detection& other : frame->used) {
      for (std::size_t i = 0; i < 4 && other.id != detection->id; ++i)
        others.push_back({bundle.markers.at(other.id).corners[i], other.corners[i].cast<double>()});
    }
    Pose pose = *frame->world_T_camera;
    refine(others, lens, pose);
    for (std::size_t i = 0; i < 4; ++i) {
      if (const auto ray = lens.ray(detection->corners[i].cast<double>()))
        rays[i].push_back({pose.translation(), pose.linear() * ray->normalized(), noise_px / focal_px});
    }
  }
  std::array<Meeting, 4> corners;
  std::vector<double> errors_px;
  for (std::size_t i = 0; i < 4; ++i) {
    const auto intersection = rays[i].size() >= 2 ? intersect(rays[i]) : std::nullopt;
    if (!intersection) return std::nullopt;
    corners[i] = *intersection;
    for (const Ray& ray : rays[i])
      errors_px.push_back(focal_px * ((intersection->point - ray.from).normalized() - ray.direction).norm());
  }
  Triangulated result{0.0, 0.0, median_of(errors_px)};
  for (std::size_t i = 0; i < 4; ++i) result.side_m += 0.25 * (corners[i].point - corners[(i + 1) % 4].point).norm();
  // A relative error in the range gives the same relative error in the size.
  result.side_sigma_m =
      result.side_m * std::sqrt(corners[0].covariance.trace()) / (corners[0].point - rays[0][0].from).norm();
  return result;
}

}  // namespace

std::optional<MarkerOutlier> find_marker_outlier(const MarkerNetwork& network) {
  const Bundle& bundle = network.bundle;
  std::vector<double> errors_px;
  for (const SurveyFrame& frame : network.frames) {
    for (const Detection& detection : frame.used) errors_px.push_back(network.error_px(frame, detection));
  }
  const double limit_px = std::max(1.5, 5.0 * median_of(errors_px));

  std::map<int, std::vector<Disagreement>> disagreements;
  std::map<int, std::size_t> covisible;
  for (const SurveyFrame& frame : network.frames) {
    for (const Detection& detection : frame.detections) {
      const auto is_other = [&](const Detection& s) { return s.id != detection.id; };
      if (!bundle.markers.contains(detection.id) || std::count_if(frame.used.begin(), frame.used.end(), is_other) < 2)
        continue;
      ++covisible[detection.id];
      if (const double error_px = network.error_px(frame, detection); !(error_px < limit_px))
        disagreements[detection.id].push_back({&frame, &detection, error_px / std::sqrt(area_of(detection.corners))});
    }
  }

  std::optional<MarkerOutlier> worst;
  std::size_t most = kMinDisagreements - 1;
  for (const auto& [id, against] : disagreements) {
    const auto count_beyond = [&, &list = against](double sides) -> std::size_t {
      return std::count_if(list.begin(), list.end(), [&](const Disagreement& d) { return !(d.error_sides < sides); });
    };
    if (against.size() <= most) continue;
    // A second copy of a marker may appear in only a few frames. A smaller disagreement counts only if many frames show
    // it, and the marker has no prior.
    const bool has_duplicate = count_beyond(1.0) >= std::max(kMinDisagreements, network.frames.size() / 300);
    const bool is_open = !bundle.priors.contains(id) && 6 * against.size() >= covisible[id];
    const auto measured = is_open ? triangulate(against, bundle, 0.4 * limit_px) : std::nullopt;
    const bool agree = measured && measured->error_px < 0.6 * limit_px;
    const double size_m = bundle.markers.at(id).size_m;
    if (agree && std::abs(measured->side_m - size_m) > kMinSizeError * size_m + 3.0 * measured->side_sigma_m) {
      worst = {id, measured->side_m};
    } else if (has_duplicate || (agree && 2 * count_beyond(kMinMoveSides) > against.size())) {
      worst = {id};
    } else {
      continue;
    }
    most = against.size();
  }
  return worst;
}

}  // namespace tellonav::mapping
