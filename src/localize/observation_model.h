// The model of what a camera sees. Each landmark's error in pixels is
//
//     white noise + A (shake, keystone, growth, pose, lens) + B (the landmark's own offset),
//
// where shake is a turn of the camera that is a spline of the row, and growth moves every marker's edges outwards, as
// blur and glare do. Keystone is what a stabiliser leaves if it shifts a crop: the picture looks where the pose says,
// but its plane is the sensor's, which is tilted. All but the pose are in units of their nominal sigma.
#pragma once

#include <array>

#include "landmarks/landmark_map.h"
#include "localize/normal_equations.h"
#include "localize/refine.h"

namespace tellonav {

/// The kinds of error. An array of VarianceFactors gives each one's variance, over its nominal one.
enum ErrorKind {
  kCornerNoise,
  kFeatureNoise,
  kFeatureDepth,
  kShake,
  kGrowth,
  kMapError,
  kLensError,
  kKeystoneX,
  kKeystoneY,
  kErrorKinds
};
using VarianceFactors = Eigen::Array<double, kErrorKinds, 1>;

/// A lens or a map that errs by no more than this size moves a pose by a millimetre or two.
inline constexpr double kSlightSize = 0.02;
/// A factor that has fallen below this needs no further rounds of estimation in this frame.
inline constexpr double kNegligibleFactor = 0.005;

/// Where each of a frame's unknowns starts.
inline constexpr int kShakeKnots = 10;
inline constexpr int kSharedAt = 3 * kShakeKnots;  ///< Every landmark depends on the unknowns from here on.
inline constexpr int kKeystoneAt = kSharedAt;
inline constexpr int kGrowthAt = kKeystoneAt + 2;
inline constexpr int kPoseAt = kGrowthAt + 1;
inline constexpr int kLensAt = kPoseAt + 6;
inline constexpr int kFrameUnknowns = kLensAt + Lens::kTerms;

/// The errors that all landmarks of a frame share, and the range of their unknowns.
struct SharedError {
  ErrorKind kind;
  int first;
  int end;
};
inline constexpr std::array<SharedError, 5> kSharedErrors{{{kShake, 0, kSharedAt},
                                                           {kKeystoneX, kKeystoneAt, kKeystoneAt + 1},
                                                           {kKeystoneY, kKeystoneAt + 1, kGrowthAt},
                                                           {kGrowth, kGrowthAt, kPoseAt},
                                                           {kLensError, kLensAt, kFrameUnknowns}}};

inline constexpr double kKeystoneSigmaRad = 0.017;  ///< A gentle flight tilts by about a degree.

/// The shake at one row of the image is a weighted sum of three neighbouring knots: a quadratic B-spline.
struct ShakeSpline {
  ShakeSpline() = default;
  ShakeSpline(double row, const Calibration& camera);

  int first_knot;
  Eigen::Vector3d weights;  ///< In radians for each nominal sigma.
};

/// A careful calibration's errors, in Lens::Terms.
inline const Lens::Terms kLensSigmas(0.005, 0.004, 0.004, 0.012, 0.012, 0.001, 0.001, 0.001);

/// A marker's nominal shift and turn, in metres and radians.
Vector6d offset_sigmas(const Marker& marker);

/// The kinds of error that a solve can do without, while they are next to nothing.
struct Omitted {
  bool shake = false;
  bool keystone = false;  ///< Only together with the shake.
  bool lens = false;
};

/// One landmark in one frame.
template <int Points, int Offsets>
struct ObservationModel {
  static constexpr int kRows = 2 * Points;
  static constexpr int kShared = kFrameUnknowns - kSharedAt + 1;
  /// The columns of A for the knots that it touches and for all from kSharedAt on, and last the error itself.
  using Columns = Eigen::Matrix<double, kRows, (Points == 1 ? 9 : kSharedAt) + kShared>;

  int columns() const { return shakes + kShared; }
  /// For an unknown from kSharedAt on.
  int column_of(int unknown) const { return shakes + unknown - kSharedAt; }
  int unknown_of(int column) const { return column + (column < shakes ? first_shake : kSharedAt - shakes); }

  /// The columns that are kept, apart from the error's.
  int begin(Omitted omitted) const { return omitted.shake ? column_of(omitted.keystone ? kGrowthAt : kSharedAt) : 0; }
  int end(Omitted omitted) const { return columns() - 1 - (omitted.lens ? Lens::kTerms : 0); }

  /// Adds `weight` times the square of `rows`, which are laid out like `a`. The error's row is the last of `equations`.
  void add_square(const Columns& rows, double weight, NormalEquations& equations, Omitted omitted = {}) const {
    const int first = begin(omitted);
    const int knots = shakes;
    const int shared = std::max(first, knots);
    const auto add_row = [&](double* out, int column, int until) {
      const Eigen::Matrix<double, kRows, 1> own = weight * rows.col(column);
      const auto add_run = [&](double* to, const double* other, int count) {
        for (; count > 0; --count, other += kRows) {
          double sum = *to;
          for (int k = 0; k < kRows; ++k) sum += own[k] * other[k];
          *to++ = sum;
        }
      };
      add_run(out + first_shake + first, &rows(0, first), std::min(until, knots) - first);
      add_run(out + unknown_of(shared), &rows(0, shared), until - shared);
    };
    for (int i = first; i < end(omitted); ++i) add_row(equations.row(unknown_of(i)), i, i + 1);
    double* last = equations.row(equations.unknowns());
    add_row(last, columns() - 1, end(omitted));
    last[equations.unknowns()] += weight * rows.col(columns() - 1).squaredNorm();
  }

  std::array<Observation, Points> seen;
  double noise_variance;  ///< Nominal, in square pixels.
  int first_shake;
  int shakes;
  Columns a;
  Eigen::Matrix<double, kRows, Offsets> b;
};

struct MarkerObservation : ObservationModel<4, 6> {
  MarkerObservation(const Marker& mapped, const Quad& corners, const Dictionary& dictionary, const Calibration& camera);
  /// Fills `a` and `b`. False if a point cannot be projected.
  bool linearise(const Lens& lens, const Pose& world_T_camera);

  const Marker* marker;
};

inline constexpr double kFeatureSigmaPx = 0.7;  ///< At scale one.

/// Features that were mapped together err together. About the lens and keystone, they count as this share of their
/// number.
inline constexpr double kFeatureIndependence = 0.05;

/// A feature's offset is along the line from which it was mapped.
struct FeatureObservation : ObservationModel<1, 1> {
  FeatureObservation(const Observation& point, double scale, const Eigen::Vector3d& depth_sigma);
  bool linearise(const Lens& lens, const Pose& world_T_camera);

  Eigen::Vector3d depth_error;
};

}  // namespace tellonav
