// Surveying: from detections of markers that hang anywhere to a metric map of them.
#pragma once

#include <string>

#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

enum class Surface { floor, wall, ceiling };

struct SurveyOptions {
  const Dictionary* dictionary = nullptr;
  double marker_size_m = 0.0;
  bool models_vibration = false;
  Eigen::Array2d crop_shift_sigmas_px = Eigen::Array2d::Zero();  ///< As in Bundle.
  std::vector<Marker> anchors;  ///< Markers with known poses, which define the coordinate frame.
  bool moves_anchors = false;   ///< The anchors' poses are priors, and may be adjusted. Otherwise they are fixed.
  // With no anchors, one marker defines the coordinate frame.
  std::optional<int> origin;              ///< By default the lowest id.
  std::optional<Surface> origin_surface;  ///< By default guessed from how the camera was held.
  double origin_height_m = 0.0;
};

struct SurveyResult {
  struct Quality {
    int views = 0;
    double rms_px = 0.0;
    double sigma_m = 0.0;  ///< The root of the summed variances of x, y and z. Zero for a fixed marker.
  };

  std::vector<Marker> markers;  ///< By id, with the anchors. Empty if nothing could be placed.
  std::map<int, Quality> quality;
  std::set<int> printed_twice;          ///< Or moved during the survey. They are left out, unless they are anchors.
  std::map<int, double> other_sizes_m;  ///< Of markers that are left out for being of another size.
  std::set<int> unconnected;            ///< Never seen together with a marker of the map.
  std::set<int> rarely_detected;        ///< Seen too seldom, or too badly, to be placed.
  std::vector<SurveyFrame> frames;      ///< Those that were used.
  Bundle bundle;
  int dropped_detections = 0;
  double rms_px = 0.0;
  int origin = -1;  ///< The marker that defines the coordinate frame, if there are no anchors.
  Surface origin_surface = Surface::floor;
};

SurveyResult survey(std::vector<SurveyFrame> frames, const Rig& rig, const SurveyOptions& options);

/// A sentence for each kind of marker that was left out, with its remedy.
std::vector<std::string> describe_gaps(const SurveyResult& result);

/// For a survey that held its lens fixed: a sentence if another lens fits the pictures better, and otherwise empty.
std::string describe_lens_mismatch(SurveyResult result);

}  // namespace tellonav::mapping
