#include "localize/observation_model.h"

namespace tellonav {
namespace {

constexpr double kCornerSigmaPx = 0.1;
constexpr double kCornerSigmaOfSide = 0.001;  // Paper is never quite flat.
constexpr double kClearCellPx = 4.0;          // With smaller cells, the pattern's edges disturb the outer one.
constexpr float kCutOffPx = 2.0F;             // An edge this near the frame's may be the frame's.
constexpr double kCutOffSigmaPx = 1.5;
constexpr double kShakeSigmaRad = 0.001;
constexpr double kGrowthSigmaPx = 0.2;

/// Fills all of `a` but the growth, and gives each pixel's derivative by its point.
template <int Points, int Offsets>
bool linearise_points(ObservationModel<Points, Offsets>& model, const Lens& lens, const Pose& world_T_camera,
                      Eigen::Matrix<double, 2 * Points, 3>& by_point) {
  std::array<ShakeSpline, Points> splines;
  for (int i = 0; i < Points; ++i) splines[i] = {model.seen[i].pixel.y(), lens.calibration()};
  const auto [top, bottom] = std::minmax_element(
      splines.begin(), splines.end(), [](const auto& a, const auto& b) { return a.first_knot < b.first_knot; });
  model.first_shake = 3 * top->first_knot;
  model.shakes = 3 * bottom->first_knot + 9 - model.first_shake;
  std::fill_n(model.a.data(), 2 * Points * (model.column_of(kGrowthAt) + 1), 0.0);

  const Eigen::Matrix3d camera_R_world = world_T_camera.linear().transpose();
  const int shared = model.shakes - kSharedAt;
  for (int i = 0; i < Points; ++i) {
    const Eigen::Vector3d offset = model.seen[i].point - world_T_camera.translation();
    const Eigen::Vector3d in_camera = camera_R_world * offset;
    Lens::Jacobian by_camera_point;
    const auto pixel = lens.project(in_camera, &by_camera_point);
    if (!pixel) return false;
    const Eigen::Matrix<double, 2, Lens::kTerms> by_lens = lens.by_terms(in_camera, *pixel);
    const auto& [knot, spline] = splines[i];
    for (int axis = 0; axis < 2; ++axis) {
      auto out = model.a.row(2 * i + axis);
      const Eigen::Vector3d by_world = by_camera_point.row(axis) * camera_R_world;
      const Eigen::Vector3d by_turn = Eigen::Vector3d(by_camera_point.row(axis)).cross(in_camera);
      for (int k = 0; k < 3; ++k) out.template segment<3>(3 * (knot + k) - model.first_shake) = spline[k] * by_turn;
      // The principal point moves, and the camera turns so that the middle of the picture stays where it was.
      out[shared + kKeystoneAt] = kKeystoneSigmaRad * (by_lens(axis, 1) + by_turn.y());
      out[shared + kKeystoneAt + 1] = kKeystoneSigmaRad * (by_lens(axis, 2) - by_turn.x());
      out.template segment<3>(shared + kPoseAt) = -by_world;
      out.template segment<3>(shared + kPoseAt + 3) = by_world.cross(offset);
      out.template segment<Lens::kTerms>(shared + kLensAt) = by_lens.row(axis).cwiseProduct(kLensSigmas.transpose());
      out[shared + kFrameUnknowns] = (*pixel - model.seen[i].pixel)[axis];
      by_point.row(2 * i + axis) = by_world;
    }
  }
  return true;
}

}  // namespace

ShakeSpline::ShakeSpline(double row, const Calibration& camera) {
  const double rows = camera.height > 0 ? camera.height : 2.0 * camera.cy + 1.0;
  const double along = std::clamp(row * (kShakeKnots - 2) / rows, 0.0, kShakeKnots - 2.000001);
  first_knot = static_cast<int>(along);
  const double t = along - first_knot;
  weights = kShakeSigmaRad * Eigen::Vector3d(0.5 * (1 - t) * (1 - t), 0.5 + t * (1 - t), 0.5 * t * t);
}

Vector6d offset_sigmas(const Marker& marker) {
  const double shift_m = std::max(marker.sigma_m, marker.size_m / 200.0);  // No printer does better.
  const double turn_rad = std::min(0.5 * shift_m / marker.size_m, 0.025);
  return {shift_m, shift_m, shift_m, turn_rad, turn_rad, turn_rad};
}

MarkerObservation::MarkerObservation(const Marker& mapped, const Quad& corners, const Dictionary& dictionary,
                                     const Calibration& camera)
    : marker(&mapped) {
  for (std::size_t i = 0; i < 4; ++i) seen[i] = {mapped.corners[i], corners[i].cast<double>()};
  noise_variance =
      kCornerSigmaPx * kCornerSigmaPx + kCornerSigmaOfSide * kCornerSigmaOfSide * std::abs(area_of(corners));
  const double crowding = kClearCellPx * (dictionary.side + 2) / std::max(narrow_width_of(corners), 1.0F);
  noise_variance *= std::clamp(crowding * crowding * crowding * crowding, 1.0, 40.0);
  if (camera.width > 0 && !is_inside(corners, camera.width, camera.height, kCutOffPx))
    noise_variance += kCutOffSigmaPx * kCutOffSigmaPx;
}

bool MarkerObservation::linearise(const Lens& lens, const Pose& world_T_camera) {
  Eigen::Matrix<double, kRows, 3> by_point;
  if (!linearise_points(*this, lens, world_T_camera, by_point)) return false;
  const Vector6d sigmas = offset_sigmas(*marker);
  for (int i = 0; i < 4; ++i) {
    const Eigen::Vector2d in = (seen[i].pixel - seen[(i + 3) % 4].pixel).normalized();
    const Eigen::Vector2d back = (seen[i].pixel - seen[(i + 1) % 4].pixel).normalized();
    a.block<2, 1>(2 * i, column_of(kGrowthAt)) =
        kGrowthSigmaPx / std::max(std::abs(in.x() * back.y() - in.y() * back.x()), 0.1) * (in + back);
    const Eigen::Vector3d lever = sigmas[3] * (seen[i].point - marker->centre());
    for (int row = 2 * i; row < 2 * i + 2; ++row) {
      b.block<1, 3>(row, 0) = sigmas[0] * by_point.row(row);
      b.block<1, 3>(row, 3) = lever.cross(Eigen::Vector3d(by_point.row(row)));
    }
  }
  return true;
}

FeatureObservation::FeatureObservation(const Observation& point, double scale, const Eigen::Vector3d& depth_sigma)
    : depth_error(depth_sigma) {
  seen[0] = point;
  noise_variance = kFeatureSigmaPx * kFeatureSigmaPx * scale * scale;
}

bool FeatureObservation::linearise(const Lens& lens, const Pose& world_T_camera) {
  Eigen::Matrix<double, kRows, 3> by_point;
  if (!linearise_points(*this, lens, world_T_camera, by_point)) return false;
  b = by_point * depth_error;
  return true;
}

}  // namespace tellonav
