// Markers stuck anywhere, and pictures of them, to a metric map.
#pragma once

#include <map>
#include <set>

#include "landmarks/landmark_map.h"

namespace tellonav::mapping {

enum class Surface { floor, wall, ceiling };

struct SurveyOptions {
  const Dictionary* dictionary = nullptr;
  double marker_size_m = 0.0;
  std::vector<Marker> anchors;  ///< They stay fixed, and give the frame.
  // Otherwise one marker gives it.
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
  std::set<int> printed_twice;  ///< Or moved during the survey. They are left out, unless they are anchors.
  std::set<int> unconnected;    ///< Never seen together with a marker of the map.
  std::set<int> glimpsed;       ///< Seen too seldom, or too badly, to be placed.
  int frames = 0;               ///< Those that were of use.
  int dropped_sightings = 0;
  double rms_px = 0.0;
  int origin = -1;  ///< Without anchors.
  Surface origin_surface = Surface::floor;
};

/// `frames` has the sightings of each picture.
SurveyResult survey(const std::vector<std::vector<Sighting>>& frames, const Calibration& calibration,
                    const SurveyOptions& options);

}  // namespace tellonav::mapping
