#include "geometry/calibration.h"

#include <cmath>

namespace tellonav {

std::optional<Calibration> resized(const Calibration& calibration, int width, int height) {
  Calibration result = calibration;
  result.width = width;
  result.height = height;
  if (calibration.width == 0) {
    const bool central =
        std::abs(calibration.cx / width - 0.5) < 0.12 && std::abs(calibration.cy / height - 0.5) < 0.12;
    return central ? std::optional(result) : std::nullopt;
  }
  const double scale_x = static_cast<double>(width) / calibration.width;
  const double scale_y = static_cast<double>(height) / calibration.height;
  if (std::abs(scale_x / scale_y - 1.0) > 0.005) return std::nullopt;
  result.fx *= scale_x;
  result.skew *= scale_x;
  result.fy *= scale_y;
  // Pixel centres are at integers, so the image's edge is at -0.5.
  result.cx = (calibration.cx + 0.5) * scale_x - 0.5;
  result.cy = (calibration.cy + 0.5) * scale_y - 0.5;
  return result;
}

Calibration shrunk(Calibration calibration, int factor) {
  calibration.width -= calibration.width % factor;
  calibration.height -= calibration.height % factor;
  return resized(calibration, calibration.width / factor, calibration.height / factor).value_or(calibration);
}

}  // namespace tellonav
