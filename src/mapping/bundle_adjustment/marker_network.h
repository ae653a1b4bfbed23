// Incremental mapping of markers.
#pragma once

#include "mapping/bundle_adjustment/bundle_adjustment.h"
#include "mapping/progress.h"

namespace tellonav::mapping {

/// Grows a map from its first markers. It adds one marker at a time, from the frames that show it together with mapped
/// ones.
class MarkerNetwork {
 public:
  /// No frame may have an id twice.
  MarkerNetwork(std::vector<SurveyFrame> all_frames, Bundle start, double marker_size_m);
  MarkerNetwork(const MarkerNetwork&) = delete;
  MarkerNetwork& operator=(const MarkerNetwork&) = delete;

  /// Places every marker that is connected, and adjusts them all.
  void grow(Progress& progress);
  /// Adjusts these frames, and brings the rest up to date with the lens.
  void adjust(const std::vector<SurveyFrame*>& chosen, const AdjustOptions& options);
  /// The frames that see two placed markers or more.
  std::vector<SurveyFrame*> linking_frames();
  /// The RMS reprojection error of a mapped marker's corners, in a frame that has a pose.
  double error_px(const SurveyFrame& frame, const Detection& detection) const;

  std::vector<SurveyFrame> frames;
  Bundle bundle;

 private:
  void locate(const std::vector<SurveyFrame*>& chosen);
  std::vector<SurveyFrame*> frames_linking(int id);
  double reprojection_cost(const Marker& marker, const std::vector<SurveyFrame*>& covisible) const;
  /// Gives the marker the best of the poses that single frames propose. False if there is none.
  bool initialise_pose(int id);
  bool needs_new_pose(int id);
  void adjust_roughly();

  Lens lens_;
  double marker_size_m_;
  std::map<int, std::vector<SurveyFrame*>> frames_of_;
};

}  // namespace tellonav::mapping
