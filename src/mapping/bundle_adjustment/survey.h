// Markers stuck anywhere, and pictures of them, to a metric map.
#pragma once

#include <string>

#include "mapping/bundle_adjustment/bundle.h"

namespace tellonav::mapping {

enum class Surface { floor, wall, ceiling };

struct SurveyOptions {
  const Dictionary* dictionary = nullptr;
  double marker_size_m = 0.0;
  bool shaken = false;
  std::vector<Marker> anchors;  ///< They give the frame.
  bool moves_anchors = false;  ///< As far as their sigmas allow, unless the pictures insist. Otherwise they stay fixed.
  // With no anchors, one marker gives the frame.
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
  std::set<int> glimpsed;               ///< Seen too seldom, or too badly, to be placed.
  std::vector<SurveyFrame> frames;      ///< Those that were of use.
  Bundle bundle;
  int dropped_detections = 0;
  double rms_px = 0.0;
  int origin = -1;  ///< Without anchors.
  Surface origin_surface = Surface::floor;
};

SurveyResult survey(std::vector<SurveyFrame> frames, const Rig& rig, const SurveyOptions& options);

/// A sentence for each kind of marker that was left out, with its remedy.
std::vector<std::string> describe_gaps(const SurveyResult& result);

/// For a survey that held its lens: a sentence if the pictures call for another, or else nothing.
std::string describe_lens_misfit(SurveyResult result);

}  // namespace tellonav::mapping
