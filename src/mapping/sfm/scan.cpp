#include "mapping/sfm/scan.h"

#include "landmarks/markers/marker_search.h"

namespace tellonav::mapping {
namespace {

constexpr int kFeaturesInAKeyframe = 1500;

}  // namespace

void Keyframe::add_marker(const Detection& detection, const Lens& of_its_pixels) {
  auto& [id, rays] = markers.emplace_back();
  id = detection.id;
  for (std::size_t i = 0; i < 4; ++i)
    rays[i] = of_its_pixels.ray(detection.corners[i].cast<double>()).value_or(Eigen::Vector3d::UnitZ());
}

Keyframe KeyframeMaker::make(const GreyView& image, const Calibration& calibration) {
  const int factor = feature_shrink_factor(image.width, image.height);
  if (factor > 1) shrink_by(image, factor, shrunk_);
  image_ = factor > 1 ? shrunk_.view() : image;
  pyramid_.set_image(image_);
  Keyframe keyframe{.lens = std::make_shared<Lens>(shrunk(calibration, factor)),
                    .features = search_.find_all(pyramid_, kFeaturesInAKeyframe)};
  if (anchor_ == nullptr) return keyframe;

  const Lens lens(calibration);
  MarkerSearch search(*anchor_, &lens);
  for (const Detection& detection : search.find_all(image)) {
    if (anchor_->find(detection.id) == nullptr) continue;
    keyframe.add_marker(detection, lens);
    Quad paper = detection.corners;
    for (Pixel& corner : paper)
      corner = (1.6F * corner - 0.6F * centre_of(detection.corners)) / static_cast<float>(factor);
    // The marker may be taken down, and its corners with it.
    std::erase_if(keyframe.features, [&](const Feature& feature) { return contains(paper, feature.pixel); });
  }
  return keyframe;
}

}  // namespace tellonav::mapping
