#include "landmarks/markers/marker_tracker.h"

#include <limits>

#include "landmarks/markers/edge_fit.h"
#include "landmarks/markers/marker_bits.h"

namespace tellonav {
namespace {

// The nearest other edge of the same sense is two cells from the outer one.
constexpr float kReachCells = 1.1F;
constexpr float kLeastCellPx = 1.3F;
constexpr float kPlainCellPx = 3.0F;
constexpr int kLongMissedFrames = 45;
constexpr float kImageMarginPx = 1.5F;
constexpr int kJerkMarginPx = 40;      // How far a sudden turn may throw every prediction.
constexpr int kMapErrorMarginPx = 20;  // How far a coarse map may throw one.
constexpr int kFramesBetweenSearches = 10;

}  // namespace

MarkerTracker::MarkerTracker(const LandmarkMap& map, const Lens& lens, MarkerSearch& search)
    : map_(&map), lens_(&lens), search_(&search), memory_(map.dictionary().codes.size()) {
  predictions_.reserve(map.markers().size());
  detections_.reserve(map.markers().size());
}

void MarkerTracker::predict(const GreyView& image, const Pose& world_T_camera) {
  const Pose camera_T_world = world_T_camera.inverse();
  const float least_width = kLeastCellPx * static_cast<float>(map_->dictionary().side + 2);
  predictions_.clear();
  for (const Marker& marker : map_->markers()) {
    if (marker.normal().dot(world_T_camera.translation() - marker.centre()) <= 0.0) continue;
    auto quad = project(marker, *lens_, camera_T_world);
    if (!quad || !is_inside(*quad, image.width, image.height, -kJerkMarginPx)) continue;
    if (!(narrow_width_of(*quad) >= least_width)) continue;
    const Memory& memory = memory_[marker.id];
    const bool seen = memory.seen_in == frame_ - 1;
    for (std::size_t i = 0; seen && i < 4; ++i) (*quad)[i] += memory.residual[i];
    predictions_.push_back({marker.id, seen, *quad, std::nullopt});
  }
  // The surest first: each one found corrects the rest.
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

bool MarkerTracker::follow(const GreyView& image, Prediction& prediction) {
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
    if (follow(image, prediction) || !detections_.empty()) continue;
    if (jerk_searches-- > 0) search_near(image, prediction, kJerkMarginPx);
  }

  // What is still missing gets the corrected guess, then a search around it: at once if it was just seen, and
  // otherwise one marker a frame, since it is probably hidden.
  expected_ = missed_ = 0;
  lacks_a_plain_one_ = false;
  int recent_searches = 2;
  int other_searches = 1;
  const float plain_width = kPlainCellPx * static_cast<float>(map_->dictionary().side + 2);
  for (Prediction& prediction : predictions_) {
    if (!prediction.error && !is_inside(best_guess(prediction), image.width, image.height, kImageMarginPx)) continue;
    if (!prediction.error && !detections_.empty() && !follow(image, prediction)) {
      std::int64_t& next_search = memory_[prediction.id].next_search;
      if (prediction.seen_last_frame ? recent_searches-- > 0 : frame_ >= next_search && other_searches-- > 0) {
        next_search = frame_ + kFramesBetweenSearches;
        search_near(image, prediction, kMapErrorMarginPx);
      }
    }
    lacks_a_plain_one_ =
        lacks_a_plain_one_ || (!prediction.error && frame_ - memory_[prediction.id].seen_in > kLongMissedFrames &&
                               narrow_width_of(prediction.corners) >= plain_width);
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
    memory.seen_in = frame_;
    for (std::size_t i = 0; i < 4; ++i) memory.residual[i] = detection.corners[i] - (*quad)[i];
  }
  ++frame_;
}

}  // namespace tellonav
