#pragma once

#include "mapping/bundle_adjustment/bundle_adjustment.h"
#include "mapping/bundle_adjustment/progress.h"

namespace tellonav::mapping {

/// Grows a map from its first markers, one marker at a time, from frames that see it beside those already placed.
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
  /// Of a placed marker's corners, in a located frame.
  double error_px(const SurveyFrame& frame, const Detection& detection) const;

  std::vector<SurveyFrame> frames;
  Bundle bundle;

 private:
  void locate(const std::vector<SurveyFrame*>& chosen);
  std::vector<SurveyFrame*> witnesses_of(int id);
  double misfit_of(const Marker& marker, const std::vector<SurveyFrame*>& witnesses) const;
  /// Puts the marker at the best of the poses that single frames suggest. False if there is none.
  bool seat(int id);
  bool is_to_be_seated_again(int id);
  void adjust_roughly();

  Lens lens_;
  double marker_size_m_;
  std::map<int, std::vector<SurveyFrame*>> frames_of_;
};

}  // namespace tellonav::mapping
