// The model of what a camera sees. Each landmark's error in pixels is
//
//     white noise + A (shake, growth, pose, lens) + B (the landmark's own offset),
//
// where shake is a turn of the camera that is a spline of the row, and growth moves every marker's edges outwards, as
// blur and glare do. All but the pose are in units of their nominal sigma.
#pragma once

#include <array>

#include "landmarks/landmark_map.h"
#include "localize/normal_equations.h"
#include "localize/refine.h"

namespace tellonav {

/// The kinds of error. An array of Sizes gives each one's variance, over its nominal one.
enum ErrorKind { kCornerNoise, kFeatureNoise, kFeatureDepth, kShake, kGrowth, kMapError, kLensError, kErrorKinds };
using Sizes = Eigen::Array<double, kErrorKinds, 1>;

/// Where each of a frame's unknowns starts.
inline constexpr int kShakeKnots = 10;
inline constexpr int kGrowthAt = 3 * kShakeKnots;
inline constexpr int kPoseAt = kGrowthAt + 1;
inline constexpr int kLensAt = kPoseAt + 6;
inline constexpr int kFrameUnknowns = kLensAt + Lens::kTerms;

/// A careful calibration's errors, in Lens::Terms.
inline const Lens::Terms kLensSigmas(0.005, 0.004, 0.004, 0.012, 0.012, 0.001, 0.001, 0.001);

/// A marker's nominal shift and turn, in metres and radians.
Vector6d offset_sigmas(const Marker& marker);

/// One landmark in one frame.
template <int Points, int Offsets>
struct Sight {
  static constexpr int kRows = 2 * Points;
  static constexpr int kShared = kFrameUnknowns - kGrowthAt + 1;
  /// The columns of A for the knots that it touches and for all from kGrowthAt on, and last the error itself.
  using Columns = Eigen::Matrix<double, kRows, (Points == 1 ? 9 : kGrowthAt) + kShared>;

  int columns() const { return shakes + kShared; }
  int unknown_of(int column) const { return column + (column < shakes ? first_shake : kGrowthAt - shakes); }

  /// Adds `weight` times the square of `rows`, which are laid out like `a`. The error's row is the last of `equations`.
  void add_square(const Columns& rows, double weight, NormalEquations& equations) const {
    for (int i = 0; i < columns(); ++i) {
      const Eigen::Matrix<double, kRows, 1> own = weight * rows.col(i);
      const bool last = i + 1 == columns();
      double* out = equations.row(last ? equations.unknowns() : unknown_of(i));
      for (int j = 0; j < std::min(i + 1, shakes); ++j) out[first_shake + j] += own.dot(rows.col(j));
      for (int j = shakes; j < i; ++j) out[kGrowthAt - shakes + j] += own.dot(rows.col(j));
      if (i >= shakes) out[last ? equations.unknowns() : unknown_of(i)] += own.dot(rows.col(i));
    }
  }

  std::array<Observation, Points> seen;
  double noise_variance;  ///< Nominal, in square pixels.
  int first_shake;
  int shakes;
  Columns a;
  Eigen::Matrix<double, kRows, Offsets> b;
};

struct MarkerSight : Sight<4, 6> {
  MarkerSight(const Marker& mapped, const Quad& corners, const Dictionary& dictionary, const Calibration& camera);
  /// Fills `a` and `b`. False if a point cannot be projected.
  bool linearise(const Lens& lens, const Pose& world_T_camera);

  const Marker* marker;
};

/// Features that were mapped together err together. About shake and the lens, they count as this share of their number.
inline constexpr double kFeatureIndependence = 0.05;

/// A feature's offset is along the line from which it was mapped.
struct FeatureSight : Sight<1, 1> {
  FeatureSight(const Observation& point, double scale, const Eigen::Vector3d& depth_sigma);
  bool linearise(const Lens& lens, const Pose& world_T_camera);

  Eigen::Vector3d depth_error;
};

}  // namespace tellonav
