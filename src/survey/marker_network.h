#pragma once

#include "survey/adjustment.h"
#include "survey/progress.h"

namespace tellonav::mapping {

/// Grows a map from its fixed markers, one marker at a time, from frames that see it beside those already placed.
class MarkerNetwork {
 public:
  /// The lens must outlive it. No frame may have an id twice.
  MarkerNetwork(std::vector<SurveyFrame> all_frames, const Dictionary& dictionary, const Lens& lens,
                double marker_size_m, const std::vector<Marker>& anchors);

  /// Places every marker that is connected, and adjusts them all.
  void grow(Progress& progress);
  /// The frames that see two placed markers or more.
  std::vector<SurveyFrame*> linking_frames();
  /// Of a placed marker's corners, in a located frame.
  double error_px(const SurveyFrame& frame, const Sighting& sighting) const;

  std::vector<SurveyFrame> frames;
  std::map<int, Marker> markers;
  std::set<int> fixed;

 private:
  void locate(const std::vector<SurveyFrame*>& chosen);
  std::vector<SurveyFrame*> witnesses_of(int id);
  double misfit_of(const Marker& marker, const std::vector<SurveyFrame*>& witnesses) const;
  /// Puts the marker at the best of the poses that single frames suggest. False if there is none.
  bool seat(int id);
  void adjust_roughly();

  const Dictionary* dictionary_;
  const Lens* lens_;
  double marker_size_m_;
  std::map<int, std::vector<SurveyFrame*>> frames_of_;
};

}  // namespace tellonav::mapping
