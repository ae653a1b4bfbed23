#include "cli/laptop/marker_film.h"

#include "camera/files/frame_input.h"
#include "landmarks/markers/marker_search.h"
#include "mapping/bundle_adjustment/progress.h"

namespace tellonav::cli {
namespace {

/// A camera that stands still would otherwise outvote the rest of the walk.
bool is_same_view(const std::vector<Detection>& a, const std::vector<Detection>& b, double within_px) {
  return a.size() == b.size() && std::all_of(a.begin(), a.end(), [&](const Detection& one) {
           return std::any_of(b.begin(), b.end(), [&](const Detection& other) {
             return one.id == other.id && (one.corners[0] - other.corners[0]).norm() < within_px;
           });
         });
}

}  // namespace

MarkerFilm film_markers(const std::vector<std::string>& inputs, const std::string& calibration,
                        const Dictionary& dictionary) {
  constexpr double kStillShareOfWidth = 0.004;
  MarkerFilm film;
  std::set<int> ids;
  mapping::Progress progress;
  const auto look = [&](const InputFrame& input, const std::optional<Calibration>& fitted) {
    const Size size{input.frame.image.width, input.frame.image.height};
    if (film.size == Size()) film = {{}, size, input.sensor_mode, fitted};
    if (!fitted && (size != film.size || input.sensor_mode != film.sensor_mode)) {
      throw InputError(input.source +
                       ": this is of another size or sensor mode than the pictures before it. Use one camera's.");
    }
    const std::optional<Lens> lens(fitted);
    std::vector<Detection> detections = MarkerSearch(dictionary, lens ? &*lens : nullptr).find_all(input.frame.image);
    const float scale = static_cast<float>(film.size.width) / static_cast<float>(size.width);
    for (Detection& detection : detections) {
      ids.insert(detection.id);
      for (Pixel& corner : detection.corners) corner = (corner.array() + 0.5F) * scale - 0.5F;
    }
    const double still_px = kStillShareOfWidth * film.size.width;
    if (!detections.empty() &&
        (film.frames.empty() || !is_same_view(detections, film.frames.back().detections, still_px)))
      film.frames.push_back({.detections = detections, .quarter_turns = input.quarter_turns});
    progress.show(fmt::format("{} frames, {} markers", input.frame.index + 1, ids.size()));
  };
  if (calibration.empty()) {
    for_each_frame(inputs, std::nullopt, [&](const InputFrame& input) { look(input, std::nullopt); });
  } else {
    CalibratedInput(calibration).for_each_frame(inputs, look);
  }
  if (film.frames.empty())
    throw std::runtime_error(
        fmt::format("no marker of {} was seen. Check the pictures and --dictionary.", dictionary.name));
  return film;
}

}  // namespace tellonav::cli
