// The pictures from which a map of features is made.
#pragma once

#include <memory>
#include <string>

#include "geometry/rays.h"
#include "landmarks/features/feature_search.h"
#include "landmarks/landmark_map.h"

namespace tellonav::mapping {

struct Keyframe {
  void add_marker(const Detection& detection, const Lens& of_its_pixels);

  std::string name;  ///< For messages: its file's name, or its number in a video.
  std::int64_t index = 0;
  std::shared_ptr<const Lens> lens;  ///< Of its features' pixels.
  std::optional<Pose> world_T_camera;
  int quarter_turns = 0;  ///< Clockwise, to make its picture upright.
  std::vector<Feature> features;
  std::vector<std::pair<int, std::array<Eigen::Vector3d, 4>>> markers;  ///< Ids, and the rays to their corners.
};

/// Turns pictures into keyframes. It keeps its buffers between calls.
class KeyframeMaker {
 public:
  /// With an `anchor`, which must outlive it, it also looks for that map's markers.
  explicit KeyframeMaker(const LandmarkMap* anchor) : anchor_(anchor) {}

  Keyframe make(const GreyView& image, const Calibration& calibration);
  /// The last picture, at the size of its keyframe's lens. It may be the picture itself.
  const GreyView& last_image() const { return image_; }

 private:
  const LandmarkMap* anchor_;
  Pyramid pyramid_;
  FeatureSearch search_;
  GreyImage shrunk_;
  GreyView image_;
};

}  // namespace tellonav::mapping
