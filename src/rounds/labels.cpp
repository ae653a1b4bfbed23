#include "rounds/labels.h"

#include "geometry/angles.h"
#include "geometry/lens.h"
#include "geometry/rays.h"

namespace tellonav {
namespace {

using Eigen::Vector3d;

// These are guesses, which the benchmark `labels` checks.
constexpr double kRaySigmaRad = radians(0.4);
constexpr double kMinParallaxRad = radians(3.0);
constexpr double kMinBaselineM = 0.06;
constexpr double kMinRangeM = 0.15;
constexpr double kMaxRangeM = 10.0;
constexpr double kSameLabelM = 0.12;  // A ray that passes this near to a label, in a frame that lacks it, is of it.
constexpr double kUsualRangeM = 1.5;
constexpr double kSurfaceSigmaM = 0.2;  // A label may be on a box that the map does not know.
constexpr std::size_t kMaxFirstRays = 30;
constexpr std::size_t kMaxSecondRays = 24;

struct CodeObservation {
  std::size_t frame;
  const Code* code;
  Ray ray;
  double radius_rad;

  double range_m(const Vector3d& point) const { return (point - ray.from).dot(ray.direction); }
  double miss_m(const Vector3d& point) const {
    return (point - ray.from - std::max(range_m(point), 0.0) * ray.direction).norm();
  }
};

std::optional<CodeObservation> observation_of(std::size_t index, const StoredView& view, const Code& code) {
  const Lens lens(view.lens);
  std::array<Vector3d, 4> corners;
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const auto ray = lens.ray({code.corners[i][0], code.corners[i][1]});
    if (!ray) return std::nullopt;
    corners[i] = *ray;
  }
  const Vector3d mean = corners[0] + corners[1] + corners[2] + corners[3];
  // In perspective, the centre is where the diagonals cross. A barcode's corners may all lie on one line.
  const Vector3d crossing = corners[0].cross(corners[2]).cross(corners[1].cross(corners[3]));
  const bool has_crossing = !code.is_linear && std::abs(crossing.z()) > 1e-12;
  const Vector3d centre = (has_crossing ? Vector3d(crossing / crossing.z()) : mean).normalized();
  return CodeObservation{index,
                         &code,
                         {view.world_T_camera.translation(), view.world_T_camera.linear() * centre, kRaySigmaRad},
                         0.5 * (corners[0].normalized() - corners[2].normalized()).norm()};
}

bool shows_whole(const StoredView& view, const Lens& lens, const Vector3d& centre, double radius_m) {
  const Vector3d in_camera = view.world_T_camera.inverse() * centre;
  const auto pixel = lens.project(in_camera);
  if (!pixel) return false;
  const double margin_px = radius_m * view.lens.fx / in_camera.z();
  return pixel->minCoeff() >= margin_px && pixel->x() <= view.lens.width - margin_px &&
         pixel->y() <= view.lens.height - margin_px;
}

bool have_parallax(const Ray& a, const Ray& b) {
  return (a.direction - b.direction).norm() >= kMinParallaxRad &&
         (a.from - b.from).cross(a.direction).norm() >= kMinBaselineM;
}

/// Splits the observations of one text among the labels that bear it.
class LabelFinder {
 public:
  LabelFinder(std::span<const ScanFrame> frames, std::vector<CodeObservation> seen, const SurfaceFinder& surface)
      : frames_(frames), left_(std::move(seen)), surface_(&surface) {
    for (const CodeObservation& observation : left_)
      lenses_.try_emplace(observation.frame, frames[observation.frame].view.lens);
  }

  void find(std::vector<Label>& labels) {
    while (!left_.empty()) {
      const std::optional<Meeting> meeting = best_meeting();
      Label label = meeting ? Label{.position = meeting->point,
                                    .sigma_m = std::sqrt(meeting->covariance.trace()),
                                    .is_triangulated = true}
                            : on_surface(left_.front().ray);
      const std::vector<CodeObservation> members = inliers_of(label.position);
      if (members.empty()) return;  // Only the numbers of a damaged journal can do this.
      describe(members, label);
      std::erase_if(left_, [&](const CodeObservation& other) {
        const auto in_frame = std::find_if(members.begin(), members.end(),
                                           [&](const CodeObservation& member) { return member.frame == other.frame; });
        const double near_m = in_frame != members.end() ? 0.7 * label.radius_m : std::max(kSameLabelM, label.radius_m);
        return (in_frame != members.end() && in_frame->code == other.code) || other.miss_m(label.position) < near_m;
      });
      // The stripes of a shelf of books can pass for a barcode once.
      if (!label.code.is_linear || label.observations > 1) labels.push_back(std::move(label));
    }
  }

 private:
  /// The nearest ray of each frame, if it is near enough.
  std::vector<CodeObservation> inliers_of(const Vector3d& point) const {
    std::vector<CodeObservation> inliers;
    for (const CodeObservation& seen : left_) {
      if (!(seen.miss_m(point) <= 0.02 + 0.02 * seen.range_m(point))) continue;
      if (inliers.empty() || inliers.back().frame != seen.frame) inliers.push_back(seen);
      if (seen.miss_m(point) < inliers.back().miss_m(point)) inliers.back() = seen;
    }
    return inliers;
  }

  /// Rays of different labels also meet, but not in most of the frames that have that point in view.
  double support_for(const Vector3d& point, const CodeObservation& seen) const {
    const double radius_m = seen.radius_rad * seen.range_m(point);
    const auto in_view = std::count_if(lenses_.begin(), lenses_.end(), [&](const auto& entry) {
      return shows_whole(frames_[entry.first].view, entry.second, point, radius_m);
    });
    const auto count = static_cast<double>(inliers_of(point).size());
    return count * count / std::max(count, static_cast<double>(in_view));
  }

  std::optional<Meeting> best_meeting() const {
    std::optional<Meeting> best;
    double most = 1.0;
    for (std::size_t i = 0; i < left_.size(); i += 1 + left_.size() / kMaxFirstRays) {
      std::size_t tried = 0;
      for (std::size_t j = i + 1; j < left_.size() && tried < kMaxSecondRays; ++j) {
        if (!have_parallax(left_[i].ray, left_[j].ray)) continue;
        ++tried;
        const auto meeting = intersect({left_[i].ray, left_[j].ray});
        const double range_m = meeting ? left_[i].range_m(meeting->point) : 0.0;
        if (range_m < kMinRangeM || range_m > kMaxRangeM) continue;
        if (const double support = support_for(meeting->point, left_[i]); support > most) {
          most = support;
          best = meeting;
        }
      }
    }
    for (int round = 0; round < 2 && best; ++round) {
      std::vector<Ray> rays;
      for (const CodeObservation& seen : inliers_of(best->point)) rays.push_back(seen.ray);
      const auto refined = rays.size() >= 2 ? intersect(rays) : std::nullopt;
      if (refined && inliers_of(refined->point).size() >= 2) best = refined;
    }
    return best;
  }

  Label on_surface(const Ray& ray) const {
    const auto hit = *surface_ ? (*surface_)(ray.from, ray.direction) : std::nullopt;
    return {.position = hit.value_or(ray.from + kUsualRangeM * ray.direction),
            .sigma_m = hit ? kSurfaceSigmaM : kUsualRangeM};
  }

  void describe(const std::vector<CodeObservation>& members, Label& label) const {
    const CodeObservation& largest = *std::max_element(
        members.begin(), members.end(), [](const auto& a, const auto& b) { return a.radius_rad < b.radius_rad; });
    label.text = largest.code->text;
    label.format = largest.code->format;
    label.frame = largest.frame;
    label.code = *largest.code;
    label.observations = static_cast<int>(members.size());
    label.radius_m = largest.radius_rad * largest.range_m(label.position);
    label.facing.setZero();
    std::vector<double> scales;
    scales.reserve(members.size());
    for (const CodeObservation& seen : members) {
      const StoredView& view = frames_[seen.frame].view;
      label.facing -= seen.ray.direction;
      scales.push_back(view.lens.fx / (view.world_T_camera.inverse() * label.position).z());
    }
    label.facing.normalize();
    std::sort(scales.begin(), scales.end());
    label.px_per_m = scales[scales.size() / 2];
  }

  std::span<const ScanFrame> frames_;
  std::vector<CodeObservation> left_;   // In order of their frames.
  std::map<std::size_t, Lens> lenses_;  // Of the frames that show this text.
  const SurfaceFinder* surface_;
};

/// Its rays pass through a barcode that was read far more often.
bool is_misreading(const Label& label, const Label& other, std::span<const ScanFrame> frames) {
  const Vector3d from = frames[label.frame].view.world_T_camera.translation();
  return label.code.is_linear && other.code.is_linear && other.observations >= 2 * label.observations &&
         (other.position - from).cross((label.position - from).normalized()).norm() < 0.3 * other.radius_m;
}

}  // namespace

std::vector<Label> locate_labels(std::span<const ScanFrame> frames, const SurfaceFinder& surface) {
  std::map<std::string, std::vector<CodeObservation>> by_text;
  for (std::size_t i = 0; i < frames.size(); ++i) {
    if (!frames[i].codes) continue;
    for (const Code& code : *frames[i].codes) {
      if (const auto seen = observation_of(i, frames[i].view, code)) by_text[code.text].push_back(*seen);
    }
  }
  std::vector<Label> found;
  for (auto& [text, seen] : by_text) LabelFinder(frames, std::move(seen), surface).find(found);
  std::vector<Label> labels;
  std::copy_if(found.begin(), found.end(), std::back_inserter(labels), [&](const Label& label) {
    return std::none_of(found.begin(), found.end(),
                        [&](const Label& other) { return is_misreading(label, other, frames); });
  });
  return labels;
}

bool was_looked_at(const Label& label, std::span<const ScanFrame> frames) {
  constexpr int kMinFrames = 2;
  constexpr double kMinScale = 0.85;
  constexpr double kMinCosine = 0.7;
  const auto would_show_it = [&](const ScanFrame& frame) {
    const StoredView& view = frame.view;
    return frame.codes && shows_whole(view, Lens(view.lens), label.position, 1.2 * label.radius_m) &&
           view.lens.fx >= kMinScale * label.px_per_m * (view.world_T_camera.inverse() * label.position).z() &&
           (view.world_T_camera.translation() - label.position).normalized().dot(label.facing) >=
               kMinCosine * label.facing.norm();
  };
  return std::count_if(frames.begin(), frames.end(), would_show_it) >= kMinFrames;
}

}  // namespace tellonav
