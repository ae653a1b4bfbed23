#include "mapping/sfm/image_sequence.h"

#include "config/text_file.h"
#include "geometry/angles.h"
#include "landmarks/markers/marker_search.h"

namespace tellonav::mapping {
namespace {

// These values are guesses. A video frame with a known pose is kept once it has moved or turned this far.
constexpr double kNewViewShareOfPath = 0.02;
constexpr double kNewViewTurnRad = radians(4.0);
constexpr float kMinCorrelationOfNeighbours = 0.75F;
constexpr float kPaperOfMarker = 1.6F;  // The width of a marker with its white margin, over that of the marker.

}  // namespace

// A video may have been made from photographs, and then no frame can be skipped.
bool ImageSequence::follows_a_cut(const GreyView& image) {
  constexpr int kSamples = 32;  // Each way.
  Eigen::VectorXf now(kSamples * kSamples);
  for (int y = 0; y < kSamples; ++y) {
    const std::uint8_t* row = image.row(y * image.height / kSamples);
    for (int x = 0, column = 0; x < kSamples; ++x, column = x * image.width / kSamples)
      now[y * kSamples + x] = row[column];
  }
  now = (now.array() - now.mean()).matrix().normalized();
  const bool is_cut = last_samples_.size() > 0 && now.dot(last_samples_) < kMinCorrelationOfNeighbours;
  last_samples_ = now;
  return is_cut;
}

bool ImageSequence::may_skip(const Picture& picture) const {
  return picture.follows_last && !frames.empty() && !kept_.contains(std::to_string(pictures_));
}

void ImageSequence::add(const Picture& picture) {
  if (!frames.empty() && (picture.size() != recording.size || picture.sensor_mode != recording.sensor_mode ||
                          (picture.lens && *picture.lens != lenses.front())))
    throw InputError(picture.source +
                     ": without --poses, all pictures must be of one camera and one size. Leave this out.");
  const bool is_cut = follows_a_cut(picture.frame.image);
  if (may_skip(picture) && !is_cut && !extractor_.wants(picture.frame.exposed_at_s)) return skip();
  add_view(picture, std::nullopt);
}

void ImageSequence::add(const Picture& picture, const Pose& world_T_camera, double path_size) {
  if (may_skip(picture)) {
    const Pose& last = *frames.back().world_T_camera;
    if ((world_T_camera.translation() - last.translation()).norm() <= kNewViewShareOfPath * path_size &&
        angle_between(world_T_camera.linear(), last.linear()) <= kNewViewTurnRad)
      return skip();
  }
  add_view(picture, world_T_camera);
}

void ImageSequence::add_view(const Picture& picture, const std::optional<Pose>& world_T_camera) {
  if (frames.empty()) {
    recording.size = picture.size();
    recording.sensor_mode = picture.sensor_mode;
  }
  frames.push_back({picture.name, pictures_++, world_T_camera, picture.quarter_turns});
  if (picture.lens) lenses.push_back(*picture.lens);
  Recording::View& view = recording.views.emplace_back(Recording::View{picture.frame.exposed_at_s});
  extractor_.take(picture.frame.image, view);
  if (anchor_ == nullptr) return;

  // While frames are tracked, the lens is still an estimate, and a marker's corners are useful features.
  const std::optional<Lens> lens(is_tracked_ ? std::nullopt : picture.lens);
  view.detections = MarkerSearch(*anchor_, lens ? &*lens : nullptr).find_all(picture.frame.image);
  for (const Detection& detection : view.detections) {
    if (is_tracked_ || anchor_->find(detection.id) == nullptr) continue;
    // The marker may be taken down later, so its own corners do not belong in the map.
    Quad paper = detection.corners;
    const Pixel centre = centre_of(paper);
    for (Pixel& corner : paper) corner = centre + kPaperOfMarker * (corner - centre);
    std::erase_if(view.features, [&](const Feature& feature) { return contains(paper, feature.pixel); });
  }
}

}  // namespace tellonav::mapping
