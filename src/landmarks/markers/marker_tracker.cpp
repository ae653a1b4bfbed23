#include "landmarks/markers/marker_tracker.h"

#include <limits>

#include "landmarks/markers/edge_fit.h"
#include "landmarks/markers/marker_bits.h"

namespace tellonav {
namespace {

// The nearest other dark-to-light edge is two cells from the outer one, so the search reaches about half that far.
constexpr float kReachCells = 1.1F;

// The rest are guesses. `./dev bench tracking` measures their effect.
constexpr float kMinCellPx = 1.3F;       // Markers with smaller cells are not looked for.
constexpr float kReadableCellPx = 3.0F;  // Markers with larger cells should always be found.
constexpr int kLongMissedFrames = 45;
constexpr float kImageMarginPx = 1.5F;
constexpr int kJerkMarginPx = 40;      // The largest error that a sudden turn causes in all predictions.
constexpr int kMapErrorMarginPx = 20;  // The largest error that an inexact map causes in one prediction.
constexpr int kFramesBetweenSearches = 10;

}  // namespace

MarkerTracker::MarkerTracker(const LandmarkMap& map, const Lens& lens, MarkerSearch& search)
    : map_(&map), lens_(&lens), search_(&search), memory_(map.dictionary().codes.size()) {
  predictions_.reserve(map.markers().size());
  detections_.reserve(map.markers().size());
}

void MarkerTracker::predict(const GreyView& image, const Pose& world_T_camera) {
  const Pose camera_T_world = world_T_camera.inverse();
  const float least_width = kMinCellPx * static_cast<float>(map_->dictionary().side + 2);
  predictions_.clear();
  for (const Marker& marker : map_->markers()) {
    if (marker.normal().dot(world_T_camera.translation() - marker.centre()) <= 0.0) continue;
    auto quad = project(marker, *lens_, camera_T_world);
    if (!quad || !is_inside(*quad, image.width, image.height, -kJerkMarginPx)) continue;
    if (!(narrow_width_of(*quad) >= least_width)) continue;
    const Memory& memory = memory_[marker.id];
    const bool seen = memory.last_frame == frame_ - 1;
    for (std::size_t i = 0; seen && i < 4; ++i) (*quad)[i] += memory.residual[i];
    predictions_.push_back({marker.id, seen, *quad, std::nullopt});
  }
  // The most reliable markers come first, because each one that is found corrects the predictions of the others.
  std::sort(predictions_.begin(), predictions_.end(), [](const Prediction& a, const Prediction& b) {
    return std::pair(a.seen_last_frame, area_of(a.corners)) > std::pair(b.seen_last_frame, area_of(b.corners));
  });
}

Quad MarkerTracker::best_guess(const Prediction& prediction) const {
  Pixel shift = Pixel::Zero();
  float nearest = std::numeric_limits<float>::infinity();
  for (const Prediction& other : predictions_) {
    if (!other.error) continue;
    const float distance = (other.corners[0] - prediction.corners[0]).squaredNorm();
    if (distance < nearest) {
      nearest = distance;
      shift = *other.error;
    }
  }
  return shifted(prediction.corners, shift);
}

bool MarkerTracker::accept(Prediction& prediction, const std::optional<Quad>& found) {
  if (!found) return false;
  prediction.error = centre_of(*found) - centre_of(prediction.corners);
  detections_.push_back({prediction.id, *found});
  return true;
}

bool MarkerTracker::fit_at_prediction(const GreyView& image, Prediction& prediction) {
  const Dictionary& dictionary = map_->dictionary();
  const Quad guess = best_guess(prediction);
  const GreyView view = search_->view_for(image, prediction.id, guess);
  const auto quad = fit_edges(view, guess, dictionary.side + 2, kReachCells, lens_);
  const auto reading = quad ? read_code(view, *quad, dictionary.side) : std::nullopt;
  return reading && dictionary.confirms(reading->code, prediction.id, map_->find(prediction.id)->covered) &&
         accept(prediction, quad);
}

bool MarkerTracker::search_near(const GreyView& image, Prediction& prediction, int margin_px) {
  return accept(prediction, search_->find_near(image, prediction.id, best_guess(prediction), margin_px));
}

const std::vector<Detection>& MarkerTracker::track(const GreyView& image, const Pose& world_T_camera) {
  predict(image, world_T_camera);
  detections_.clear();
  int jerk_searches = 2;
  for (Prediction& prediction : predictions_) {
    if (fit_at_prediction(image, prediction) || !detections_.empty()) continue;
    if (jerk_searches-- > 0) search_near(image, prediction, kJerkMarginPx);
  }

  // Try each missing marker at its corrected prediction, and then search around that. A marker from the last frame is
  // searched for at once. Of the others, which are probably occluded, only one is searched for in each frame.
  expected_ = missed_ = 0;
  misses_a_readable_marker_ = false;
  int recent_searches = 2;
  int other_searches = 1;
  const float readable_width = kReadableCellPx * static_cast<float>(map_->dictionary().side + 2);
  for (Prediction& prediction : predictions_) {
    if (!prediction.error && !is_inside(best_guess(prediction), image.width, image.height, kImageMarginPx)) continue;
    if (!prediction.error && !detections_.empty() && !fit_at_prediction(image, prediction)) {
      std::int64_t& next_search = memory_[prediction.id].next_search;
      if (prediction.seen_last_frame ? recent_searches-- > 0 : frame_ >= next_search && other_searches-- > 0) {
        next_search = frame_ + kFramesBetweenSearches;
        search_near(image, prediction, kMapErrorMarginPx);
      }
    }
    misses_a_readable_marker_ = misses_a_readable_marker_ ||
                                (!prediction.error && frame_ - memory_[prediction.id].last_frame > kLongMissedFrames &&
                                 narrow_width_of(prediction.corners) >= readable_width);
    expected_ += static_cast<int>(prediction.seen_last_frame);
    missed_ += static_cast<int>(prediction.seen_last_frame && !prediction.error);
  }
  return detections_;
}

void MarkerTracker::remember(std::span<const Detection> detections, const Pose& world_T_camera) {
  const Pose camera_T_world = world_T_camera.inverse();
  for (const Detection& detection : detections) {
    const Marker* marker = map_->find(detection.id);
    const auto quad = marker != nullptr ? project(*marker, *lens_, camera_T_world) : std::nullopt;
    if (!quad) continue;
    Memory& memory = memory_[detection.id];
    memory.last_frame = frame_;
    for (std::size_t i = 0; i < 4; ++i) memory.residual[i] = detection.corners[i] - (*quad)[i];
  }
  ++frame_;
}

}  // namespace tellonav
