#include "teach/walk_recorder.h"

#include "landmarks/markers/marker_guess.h"

namespace tellonav {

WalkRecorder::WalkRecorder(const TextFile& configuration, double marker_size_m, const Dictionary* dictionary,
                           std::optional<Size> sensor_mode)
    : log_(configuration.text, marker_size_m, sensor_mode),
      watch_(marker_size_m, parse_config(configuration, FileNeed::optional).flight.body_T_camera),
      dictionary_(dictionary != nullptr ? dictionary : find_dictionary("DICT_4X4_50")),
      is_sure_(dictionary != nullptr),
      search_(*dictionary_, nullptr) {
  log_.name_dictionary(dictionary_->name);
}

// Clutter can pass for one marker, but hardly for two.
void WalkRecorder::choose_dictionary(const Frame& frame) {
  if (is_sure_ || frame.exposed_at_s < next_guess_s_) return;
  next_guess_s_ = frame.exposed_at_s + 1.0;
  const DictionaryGuess guess = guess_dictionary(frame.image, dictionary_);
  if (guess.ids.size() < 2) return;
  is_sure_ = true;
  dictionary_ = guess.dictionary;
  search_ = MarkerSearch(*dictionary_, nullptr);
  log_.name_dictionary(dictionary_->name);
}

Fix WalkRecorder::on_frame(const Frame& frame) {
  choose_dictionary(frame);
  const Size size{frame.image.width, frame.image.height};
  const std::vector<Sighting>& sightings = search_.find_all(frame.image);
  Fix fix{.markers = static_cast<int>(sightings.size()), .width = size.width, .height = size.height};
  for (const Sighting& sighting : sightings) fix.found.add(sighting);
  // A damaged frame may show where the camera was a second ago.
  if (frame.damaged) return fix;
  log_.add(frame.exposed_at_s, size, sightings);
  watch_.on_view(frame.exposed_at_s, size, sightings);
  return fix;
}

void WalkRecorder::on_state(double time_s, const DroneState& state) {
  log_.add(time_s, state);
  watch_.on_state(time_s, state);
}

}  // namespace tellonav
