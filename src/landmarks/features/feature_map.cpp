#include "landmarks/features/feature_map.h"

#include <bit>
#include <bitset>

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.

// A descriptor is taken to match within 37 degrees of the direction that it was mapped from.
constexpr float kMinViewCosine = 0.8F;
constexpr float kMinScale = 0.8F;  // One pyramid step under the finest level.
constexpr float kMaxScale = 3.6F;  // The coarsest level of the pyramid.

}  // namespace

std::int32_t key_of(const FeatureMap& map, std::size_t point) {
  std::uint32_t hash = 2166136261U;  // FNV-1a, by words.
  for (const std::uint32_t word : map.descriptors[point]) hash = (hash ^ word) * 16777619U;
  for (const float value : map.points[point].position) hash = (hash ^ std::bit_cast<std::uint32_t>(value)) * 16777619U;
  return static_cast<std::int32_t>(hash);
}

int count_occupied_cells(std::span<const FeatureMatch> matches, const Calibration& camera) {
  std::bitset<std::size_t{24} * 18> cells;
  const Pixel per_pixel(24.0F / static_cast<float>(camera.width), 18.0F / static_cast<float>(camera.height));
  for (const FeatureMatch& match : matches) {
    const Eigen::Vector2i cell = match.pixel.cwiseProduct(per_pixel).cast<int>();
    cells[24 * std::clamp(cell.y(), 0, 17) + std::clamp(cell.x(), 0, 23)] = true;
  }
  return static_cast<int>(cells.count());
}

FeatureView::FeatureView(const Lens& lens, const Pose& world_T_camera)
    : lens_(&lens),
      camera_R_world_(world_T_camera.linear().transpose().cast<float>()),
      centre_(world_T_camera.translation().cast<float>()),
      half_view_(Pixel::Zero()),
      focal_px_(static_cast<float>(lens.calibration().fx)) {
  const Calibration& c = lens.calibration();
  for (const Eigen::Vector2d& corner : {Eigen::Vector2d(0, 0), Eigen::Vector2d(c.width, c.height)}) {
    const Eigen::Vector3d ray = lens.ray(corner).value_or(Eigen::Vector3d(3, 3, 1));
    half_view_ = half_view_.cwiseMax(ray.head<2>().cwiseAbs().cast<float>());
  }
}

std::optional<FeatureMatch> FeatureView::see(const MapPoint& point, std::uint32_t index, float size) const {
  const Eigen::Vector3f offset = point.position - centre_;
  const Eigen::Vector3f p = camera_R_world_ * offset;
  if (std::abs(p.x()) >= half_view_.x() * p.z() || std::abs(p.y()) >= half_view_.y() * p.z()) return std::nullopt;
  const float reach = size * focal_px_;
  if (size > 0.0F && (reach < kMinScale * p.z() || reach > kMaxScale * p.z())) return std::nullopt;
  const float facing = -offset.dot(point.towards_camera);
  if (facing != 0.0F && facing * std::abs(facing) < kMinViewCosine * kMinViewCosine * p.squaredNorm()) {
    return std::nullopt;
  }
  const auto pixel = project(point);
  return pixel ? std::optional(FeatureMatch{index, *pixel, reach / p.z()}) : std::nullopt;
}

std::optional<Pixel> FeatureView::project(const MapPoint& point, Jacobian* by_point) const {
  Lens::Jacobian in_camera;
  const auto pixel = lens_->project((camera_R_world_ * (point.position - centre_)).cast<double>(),
                                    by_point != nullptr ? &in_camera : nullptr);
  const Calibration& c = lens_->calibration();
  if (!pixel || pixel->minCoeff() < 0.0 || pixel->x() >= c.width - 1 || pixel->y() >= c.height - 1) return std::nullopt;
  if (by_point != nullptr) *by_point = in_camera.cast<float>() * camera_R_world_;
  return pixel->cast<float>();
}

}  // namespace tellonav
