// Camera calibration: by Zhang's method (in OpenCV) for a flat board, and by bundle adjustment for markers round a
// room.
#pragma once

#include <string>

#include "camera/camera_settings.h"
#include "mapping/bundle_adjustment/bundle.h"
#include "mapping/calibration/board.h"

namespace tellonav::mapping {

struct CalibrationResult {
  struct Residual {
    Eigen::Vector2d pixel;
    Eigen::Vector2d error;
  };

  Calibration calibration;
  int views = 0;  ///< Those used.
  int blurred_views = 0;
  double rms_px = 0.0;
  double focal_sigma = 0.0;  ///< As a share of the focal length.
  double most_tilt_deg = 0.0;
  std::vector<Residual> residuals;
  Eigen::Matrix<int, 6, 8> points_in_cell;  ///< Of the image.

  double coverage() const { return static_cast<double>((points_in_cell.array() > 0).count()) / 48.0; }
  /// The views are too alike to tell the focal length from the distance.
  bool is_undetermined() const;
  /// What further pictures would make it better; each is a sentence.
  std::vector<std::string> advice() const;
};

/// Fits a lens to the sharp and varied ones of at least three views. Throws std::runtime_error if none fits.
CalibrationResult calibrate(std::vector<BoardView> views, Size size, LensModel model);

/// The same from markers anywhere, which may hang a little out of place.
CalibrationResult calibrate(std::vector<SurveyFrame> frames, const LandmarkMap& map, Size size, LensModel model);

/// The points over the image, by their error, and the cells that have none.
void draw_coverage(const std::string& path, const CalibrationResult& result);

}  // namespace tellonav::mapping
