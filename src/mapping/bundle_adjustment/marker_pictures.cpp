#include "mapping/bundle_adjustment/marker_pictures.h"

#include "config/text_file.h"
#include "landmarks/markers/marker_search.h"
#include "mapping/progress.h"

namespace tellonav::mapping {
namespace {

/// Repeated views are dropped, or a camera that stands still would outweigh the rest of the walk.
bool is_same_view(const std::vector<Detection>& a, const std::vector<Detection>& b, double within_px) {
  return a.size() == b.size() && std::all_of(a.begin(), a.end(), [&](const Detection& one) {
           return std::any_of(b.begin(), b.end(), [&](const Detection& other) {
             return one.id == other.id && (one.corners[0] - other.corners[0]).norm() < within_px;
           });
         });
}

}  // namespace

MarkerPictures detect_markers(const Pictures& pictures, const Dictionary& dictionary) {
  constexpr double kStillShareOfWidth = 0.004;  // A guess.
  MarkerPictures found;
  std::set<int> ids;
  Progress progress;
  pictures([&](const Picture& picture) {
    const Size size = picture.size();
    if (found.size == Size()) found = {{}, size, picture.sensor_mode, picture.lens};
    if (!picture.lens && (size != found.size || picture.sensor_mode != found.sensor_mode)) {
      throw InputError(picture.source +
                       ": this is of another size or sensor mode than the pictures before it. Use one camera's.");
    }
    const std::optional<Lens> lens(picture.lens);
    std::vector<Detection> detections = MarkerSearch(dictionary, lens ? &*lens : nullptr).find_all(picture.frame.image);
    const float scale = static_cast<float>(found.size.width) / static_cast<float>(size.width);
    for (Detection& detection : detections) {
      ids.insert(detection.id);
      for (Pixel& corner : detection.corners) corner = (corner.array() + 0.5F) * scale - 0.5F;
    }
    const double still_px = kStillShareOfWidth * found.size.width;
    if (!detections.empty() &&
        (found.frames.empty() || !is_same_view(detections, found.frames.back().detections, still_px)))
      found.frames.push_back({.detections = detections, .quarter_turns = picture.quarter_turns});
    progress.show(fmt::format("{} frames, {} markers", picture.frame.index + 1, ids.size()));
  });
  if (found.frames.empty())
    throw std::runtime_error(
        fmt::format("no marker of {} was seen. Check the pictures and --dictionary.", dictionary.name));
  return found;
}

}  // namespace tellonav::mapping
