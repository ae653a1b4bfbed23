#include "mapping/bundle_adjustment/misfits.h"

#include "geometry/rays.h"
#include "localize/refine.h"
#include "mapping/bundle_adjustment/statistics.h"

namespace tellonav::mapping {
namespace {

constexpr std::size_t kLeastDisputes = 3;
constexpr double kLeastMoveSides = 0.15;
constexpr double kLeastSizeError = 0.04;

/// A detection that is far from its marker's place.
struct Dispute {
  const SurveyFrame* frame;
  const Detection* detection;
  double error_sides;
};

struct Triangulated {
  double side_m;
  double side_sigma_m;
  double error_px;  // The median.
};

/// The disputed corners, as the frames place them when they are located by the other markers alone.
std::optional<Triangulated> triangulate(const std::vector<Dispute>& disputes, const Bundle& bundle, double noise_px) {
  const Lens lens(bundle.rig.lens());
  const double focal_px = lens.calibration().fx;
  std::array<std::vector<Ray>, 4> rays;
  for (const auto& [frame, detection, error_sides] : thinned(disputes, 60)) {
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
    const auto meeting = rays[i].size() >= 2 ? intersect(rays[i]) : std::nullopt;
    if (!meeting) return std::nullopt;
    corners[i] = *meeting;
    for (const Ray& ray : rays[i])
      errors_px.push_back(focal_px * ((meeting->point - ray.from).normalized() - ray.direction).norm());
  }
  Triangulated result{0.0, 0.0, median_of(errors_px)};
  for (std::size_t i = 0; i < 4; ++i) result.side_m += 0.25 * (corners[i].point - corners[(i + 1) % 4].point).norm();
  // A range that is out by some share makes the size out by as much.
  result.side_sigma_m =
      result.side_m * std::sqrt(corners[0].covariance.trace()) / (corners[0].point - rays[0][0].from).norm();
  return result;
}

}  // namespace

std::optional<Misfit> find_misfit(const MarkerNetwork& network) {
  const Bundle& bundle = network.bundle;
  std::vector<double> errors_px;
  for (const SurveyFrame& frame : network.frames) {
    for (const Detection& detection : frame.used) errors_px.push_back(network.error_px(frame, detection));
  }
  const double limit_px = std::max(1.5, 5.0 * median_of(errors_px));

  std::map<int, std::vector<Dispute>> disputes;
  std::map<int, std::size_t> witnesses;
  for (const SurveyFrame& frame : network.frames) {
    for (const Detection& detection : frame.detections) {
      const auto is_other = [&](const Detection& s) { return s.id != detection.id; };
      if (!bundle.markers.contains(detection.id) || std::count_if(frame.used.begin(), frame.used.end(), is_other) < 2)
        continue;
      ++witnesses[detection.id];
      if (const double error_px = network.error_px(frame, detection); !(error_px < limit_px))
        disputes[detection.id].push_back({&frame, &detection, error_px / std::sqrt(area_of(detection.corners))});
    }
  }

  std::optional<Misfit> worst;
  std::size_t most = kLeastDisputes - 1;
  for (const auto& [id, against] : disputes) {
    const auto count_beyond = [&, &list = against](double sides) -> std::size_t {
      return std::count_if(list.begin(), list.end(), [&](const Dispute& d) { return !(d.error_sides < sides); });
    };
    if (against.size() <= most) continue;
    // A twin may be glimpsed only. Anything less needs many witnesses, and a marker that nobody has vouched for.
    const bool has_twin = count_beyond(1.0) >= std::max(kLeastDisputes, network.frames.size() / 300);
    const bool is_open = !bundle.priors.contains(id) && 6 * against.size() >= witnesses[id];
    const auto seen = is_open ? triangulate(against, bundle, 0.4 * limit_px) : std::nullopt;
    const bool agree = seen && seen->error_px < 0.6 * limit_px;
    const double size_m = bundle.markers.at(id).size_m;
    if (agree && std::abs(seen->side_m - size_m) > kLeastSizeError * size_m + 3.0 * seen->side_sigma_m) {
      worst = {id, seen->side_m};
    } else if (has_twin || (agree && 2 * count_beyond(kLeastMoveSides) > against.size())) {
      worst = {id};
    } else {
      continue;
    }
    most = against.size();
  }
  return worst;
}

}  // namespace tellonav::mapping
