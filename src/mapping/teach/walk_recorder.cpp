#include "mapping/teach/walk_recorder.h"

#include <filesystem>

#include "landmarks/markers/marker_guess.h"

namespace tellonav {

// Among markers, features are extracted this much more rarely. It leaves a Pi Zero over half of its time for the
// markers.
constexpr double kOccasionalWaitS = 0.25;

WalkRecorder::WalkRecorder(const TextFile& configuration, double marker_size_m, const Dictionary* dictionary,
                           std::optional<Size> sensor_mode)
    : log_(configuration.text, marker_size_m, sensor_mode),
      monitor_(marker_size_m, parse_config(configuration, FileNeed::optional).flight.body_T_camera),
      dictionary_(dictionary != nullptr ? dictionary : find_dictionary(kWalkDictionary)),
      wants_markers_(marker_size_m > 0.0),
      knows_dictionary_(dictionary != nullptr),
      search_(*dictionary_, nullptr) {
  log_.note("configuration_path", std::filesystem::absolute(configuration.name).string());
  if (knows_dictionary_) log_.note("dictionary", dictionary_->name);
}

// Clutter may be misread as one marker, but hardly ever as two.
void WalkRecorder::choose_dictionary(const Frame& frame) {
  if (knows_dictionary_ || frame.exposed_at_s < next_guess_s_) return;
  next_guess_s_ = frame.exposed_at_s + 1.0;
  const DictionaryGuess guess = guess_dictionary(frame.image, dictionary_);
  if (guess.ids.size() < 2) return;
  knows_dictionary_ = true;
  dictionary_ = guess.dictionary;
  search_ = MarkerSearch(*dictionary_, nullptr);
  log_.note("dictionary", dictionary_->name);
}

Fix WalkRecorder::on_frame(const Frame& frame) {
  const Size size{frame.image.width, frame.image.height};
  Recording::View view{frame.exposed_at_s};
  if (wants_markers_) {
    choose_dictionary(frame);
    view.detections = search_.find_all(frame.image);
  }
  Fix fix{.markers = static_cast<int>(view.detections.size()), .width = size.width, .height = size.height};
  for (const Detection& detection : view.detections) fix.found.add(detection);
  // A damaged frame may show where the camera was a second ago.
  if (frame.damaged) return fix;
  const bool maps_by_markers = monitor_.has_enough_markers();
  if (!maps_by_markers && extractor_.wants(view.time_s)) extractor_.take(frame.image, view);
  monitor_.on_view(size, view);
  if (maps_by_markers && view.detections.size() >= 2 && extractor_.wants(view.time_s - kOccasionalWaitS)) {
    extractor_.take(frame.image, view);
    view.is_occasional = true;
    view.patches.clear();
  }
  log_.add(size, view);
  return fix;
}

void WalkRecorder::on_state(double time_s, const DroneState& state) {
  log_.add(time_s, state);
  monitor_.on_state(time_s, state);
}

}  // namespace tellonav
