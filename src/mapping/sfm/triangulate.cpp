#include "mapping/sfm/triangulate.h"

#include <fmt/core.h>

#include <numeric>

#include "config/feature_file.h"
#include "geometry/angles.h"
#include "mapping/bundle_adjustment/progress.h"
#include "mapping/bundle_adjustment/statistics.h"

namespace tellonav::mapping {
namespace {

constexpr std::size_t kPartners = 14;
constexpr double kMostPartnerAngleRad = radians(50.0);
constexpr float kEpipolarPx = 1.5F;  // And one more for each unit of scale.
constexpr int kMostBitsBetweenViews = 60;
constexpr int kMostBitsOfALonePair = 45;
constexpr double kCornerSigmaPx = 0.7;
constexpr double kMostDepthSigmaShare = 0.08;
constexpr int kEnoughPointsInAView = 350;  // With fewer, points that only two views vouch for are taken too.

struct PosedView {
  std::size_t keyframe;
  const std::vector<Feature>* features;
  Eigen::Vector3d centre;
  Eigen::Vector3d axis;
  float focal_px;
  Eigen::Matrix<float, Eigen::Dynamic, 3> directions;  // In the world; zero where the lens has no ray.
  std::vector<bool> taken;
  int points = 0;
};

struct ObservationModel {
  PosedView* view;
  std::size_t feature;

  const Feature& seen() const { return (*view->features)[feature]; }
  Ray ray() const {
    return {view->centre, view->directions.row(static_cast<Eigen::Index>(feature)).cast<double>().normalized(),
            kCornerSigmaPx * seen().scale / view->focal_px};
  }
  double error_px(const Eigen::Vector3d& point) const {
    return view->focal_px * ((point - view->centre).normalized() - ray().direction).norm();
  }
  bool agrees_with(const Eigen::Vector3d& point) const { return error_px(point) < kEpipolarPx + seen().scale; }
};

class Triangulator {
 public:
  explicit Triangulator(const std::vector<Keyframe>& keyframes) {
    Eigen::AlignedBox3d extent;
    for (std::size_t k = 0; k < keyframes.size(); ++k) {
      const Keyframe& keyframe = keyframes[k];
      if (!keyframe.world_T_camera) continue;
      const Pose& pose = *keyframe.world_T_camera;
      PosedView& view = views_.emplace_back(PosedView{k, &keyframe.features, pose.translation(), pose.linear().col(2),
                                                      static_cast<float>(keyframe.lens->calibration().fx)});
      view.directions.resize(std::ssize(keyframe.features), 3);
      view.taken.resize(keyframe.features.size());
      for (Eigen::Index i = 0; i < view.directions.rows(); ++i) {
        const auto ray = keyframe.lens->ray(keyframe.features[i].pixel.cast<double>());
        view.directions.row(i) = (pose.linear() * ray.value_or(Eigen::Vector3d::Zero())).normalized().cast<float>();
        view.taken[i] = !ray;
      }
      extent.extend(view.centre);
    }
    ideal_baseline_ = 0.12 * extent.diagonal().norm();
    result_.points_seen.resize(keyframes.size());
  }

  Triangulation run() {
    Progress progress;
    for (PosedView& view : views_) {
      progress.show(fmt::format("Triangulating view {} of {}: {} points", &view - views_.data() + 1, views_.size(),
                                result_.map.points.size()));
      std::vector<std::vector<ObservationModel>> matches(view.features->size());
      for (PosedView* partner : partners_of(view)) match(view, *partner, matches);
      for (const std::size_t least_views : {3, 2}) {
        if (least_views == 2 && view.points >= kEnoughPointsInAView) break;
        for (std::size_t i = 0; i < matches.size(); ++i) {
          if (!view.taken[i]) try_point({&view, i}, matches[i], least_views);
        }
      }
    }
    for (const PosedView& view : views_) result_.points_seen[view.keyframe] = view.points;
    result_.median_error_px = median_of(errors_px_);
    shuffle_and_limit(result_.map);
    return std::move(result_);
  }

 private:
  /// Views that look the same way from a useful distance.
  std::vector<PosedView*> partners_of(const PosedView& view) {
    std::vector<std::pair<double, PosedView*>> ranked;
    for (PosedView& other : views_) {
      const double angle = std::acos(std::clamp(view.axis.dot(other.axis), -1.0, 1.0));
      const double baseline = (view.centre - other.centre).norm();
      if (angle > kMostPartnerAngleRad || !(baseline > 0.03 * ideal_baseline_)) continue;
      const double ratio = std::log(baseline / ideal_baseline_);
      ranked.emplace_back(angle / radians(20.0) + (ratio > 0.0 ? ratio : -0.6 * ratio), &other);
    }
    std::sort(ranked.begin(), ranked.end());
    std::vector<PosedView*> partners;
    for (std::size_t i = 0; i < std::min(kPartners, ranked.size()); ++i) partners.push_back(ranked[i].second);
    return partners;
  }

  static void match(const PosedView& view, PosedView& partner, std::vector<std::vector<ObservationModel>>& matches) {
    const Eigen::Vector3f baseline = (partner.centre - view.centre).normalized().cast<float>();
    Eigen::VectorXf off_line;
    for (std::size_t i = 0; i < matches.size(); ++i) {
      if (view.taken[i]) continue;
      const Feature& feature = (*view.features)[i];
      const Eigen::Vector3f direction = view.directions.row(static_cast<Eigen::Index>(i));
      const Eigen::Vector3f normal = baseline.cross(direction).normalized();
      const Eigen::Vector3f n = partner.focal_px * normal;
      off_line =
          n.x() * partner.directions.col(0) + n.y() * partner.directions.col(1) + n.z() * partner.directions.col(2);
      std::size_t best = 0;
      int least = 256;
      int rival = 256;
      for (Eigen::Index j = 0; j < off_line.size(); ++j) {
        if (std::abs(off_line[j]) > kEpipolarPx + 1.3F * feature.scale) continue;
        const Feature& other = (*partner.features)[j];
        const Eigen::Vector3f seen = partner.directions.row(j);
        // By the law of sines. The rays must meet in front, and the corner must be one size from both places.
        const float near = normal.dot(baseline.cross(seen)) * feature.scale / view.focal_px;
        const float far = normal.dot(baseline.cross(direction)) * other.scale / partner.focal_px;
        if (normal.dot(direction.cross(seen)) <= 0.0F || near > 1.5F * far || far > 1.5F * near) continue;
        const int bits = bits_apart(feature.descriptor, other.descriptor);
        if ((other.pixel - (*partner.features)[best].pixel).norm() > 3.0F * other.scale)
          rival = std::min(rival, std::max(bits, least));
        if (bits < least) {
          least = bits;
          best = j;
        }
      }
      if (least <= kMostBitsBetweenViews && 10 * least < 9 * rival) matches[i].push_back({&partner, best});
    }
  }

  static std::optional<Meeting> meeting_of(const std::vector<ObservationModel>& sights) {
    std::vector<Ray> rays;
    rays.reserve(sights.size());
    for (const ObservationModel& sight : sights) rays.push_back(sight.ray());
    return intersect(rays);
  }

  /// Each match suggests a depth, and the others vote on it.
  static std::vector<ObservationModel> consensus_of(const ObservationModel& first,
                                                    const std::vector<ObservationModel>& matches) {
    std::vector<ObservationModel> best;
    for (const ObservationModel& suggestion : matches) {
      const auto meeting = meeting_of({first, suggestion});
      std::vector<ObservationModel> agreeing{first};
      for (const ObservationModel& match : matches) {
        if (meeting && match.agrees_with(meeting->point)) agreeing.push_back(match);
      }
      if (agreeing.size() > best.size()) best = agreeing;
    }
    return best;
  }

  void try_point(const ObservationModel& first, const std::vector<ObservationModel>& matches, std::size_t least_views) {
    if (matches.size() + 1 < least_views) return;
    const std::vector<ObservationModel> sights = consensus_of(first, matches);
    if (sights.size() < least_views) return;
    if (sights.size() == 2 && bits_apart(first.seen().descriptor, sights[1].seen().descriptor) > kMostBitsOfALonePair)
      return;
    const auto meeting = meeting_of(sights);
    if (!meeting || !first.agrees_with(meeting->point)) return;
    const double depth_sigma = std::sqrt(meeting->covariance.trace());
    if (depth_sigma > kMostDepthSigmaShare * (meeting->point - first.view->centre).norm()) return;

    // Views that an earlier point took help to place this one, but if they are most, it is that point again.
    std::vector<ObservationModel> own = sights;
    std::erase_if(own, [](const ObservationModel& s) { return s.view->taken[s.feature]; });
    std::vector<Descriptor> descriptors;
    for (const ObservationModel& sight : own) {
      sight.view->taken[sight.feature] = true;
      ++sight.view->points;
      descriptors.push_back(sight.seen().descriptor);
    }
    if (2 * own.size() <= sights.size()) return;
    const ObservationModel& typical = own[most_typical(descriptors)];
    const Eigen::Vector3d offset = typical.view->centre - meeting->point;
    result_.map.points.push_back(
        {meeting->point.cast<float>(), offset.normalized().cast<float>(),
         static_cast<float>(-offset.dot(typical.view->axis)) * typical.seen().scale / typical.view->focal_px,
         static_cast<float>(depth_sigma)});
    result_.map.descriptors.push_back(typical.seen().descriptor);
    errors_px_.push_back(first.error_px(meeting->point));
  }

  std::vector<PosedView> views_;
  double ideal_baseline_ = 0.0;
  std::vector<double> errors_px_;
  Triangulation result_;
};

}  // namespace

void shuffle_and_limit(FeatureMap& map) {
  std::uint64_t random = 1;
  for (std::size_t i = map.points.size(); i > 1; --i) {
    random = random * 6364136223846793005U + 1442695040888963407U;
    std::swap(map.points[i - 1], map.points[(random >> 33U) % i]);
    std::swap(map.descriptors[i - 1], map.descriptors[(random >> 33U) % i]);
  }
  map.points.resize(std::min(map.points.size(), kMostFeaturePoints));
  map.descriptors.resize(map.points.size());
}

std::size_t most_typical(const std::vector<Descriptor>& descriptors) {
  std::vector<int> sums;
  for (const Descriptor& descriptor : descriptors) {
    sums.push_back(0);
    for (const Descriptor& other : descriptors) sums.back() += bits_apart(descriptor, other);
  }
  return std::min_element(sums.begin(), sums.end()) - sums.begin();
}

Triangulation triangulate(const std::vector<Keyframe>& keyframes) { return Triangulator(keyframes).run(); }

std::vector<std::string> find_weak_stretches(const std::vector<Keyframe>& keyframes,
                                             const std::vector<int>& points_seen) {
  constexpr std::size_t kLeastFeatures = 120;
  constexpr int kLeastPoints = 30;
  const auto cause_at = [&](std::size_t i) -> std::string_view {
    if (keyframes[i].world_T_camera && points_seen[i] >= kLeastPoints) return {};
    if (keyframes[i].features.size() < kLeastFeatures)
      return "too little texture. Add light, move more slowly, or hang something there";
    if (!keyframes[i].world_T_camera) return "no pose was found. Film it again with more overlap, stepping sideways";
    return "too little parallax, or no other view agrees. Step sideways while filming, and check the poses and the "
           "calibration";
  };
  std::vector<std::string> sentences;
  for (std::size_t first = 0, last = 0; first < keyframes.size(); first = ++last) {
    while (last + 1 < keyframes.size() && cause_at(last + 1) == cause_at(first)) ++last;
    if (cause_at(first).empty()) continue;
    std::string where = keyframes[first].name + (last > first ? " to " + keyframes[last].name : "");
    if (const auto& pose = keyframes[(first + last) / 2].world_T_camera) {
      const Eigen::Vector3d p = pose->translation();
      const Eigen::Vector3d axis = pose->linear().col(2);
      where += fmt::format(", near ({:.1f}, {:.1f}, {:.1f}) facing {:.0f} degrees", p.x(), p.y(), p.z(),
                           degrees(std::atan2(axis.y(), axis.x())));
    }
    sentences.push_back(fmt::format("{}: {}.", where, cause_at(first)));
  }
  return sentences;
}

}  // namespace tellonav::mapping
