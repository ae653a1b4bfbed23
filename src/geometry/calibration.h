#pragma once

#include <array>
#include <optional>

namespace tellonav {

enum class LensModel {
  pinhole,  ///< OpenCV's k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4: plumb-bob, rational and thin prism.
  fisheye,  ///< Equidistant, with k1 k2 k3 k4.
};

struct Calibration {
  int width = 0;  ///< Zero when the file does not say.
  int height = 0;
  double fx = 0.0;
  double fy = 0.0;
  double cx = 0.0;
  double cy = 0.0;
  double skew = 0.0;
  LensModel model = LensModel::pinhole;
  std::array<double, 12> distortion{};
  bool model_is_assumed = false;  ///< The file names no model, so its coefficients could be a fisheye's.

  bool operator==(const Calibration&) const = default;
};

/// The calibration for frames of this size: itself, or scaled for a plain resize. Nothing for another aspect ratio,
/// or when a calibration of unknown size has its principal point far from the middle of such frames.
std::optional<Calibration> resized(const Calibration& calibration, int width, int height);

/// For frames shrunk by a whole factor, with any odd rows and columns at the end dropped.
Calibration shrunk(Calibration calibration, int factor);

}  // namespace tellonav
