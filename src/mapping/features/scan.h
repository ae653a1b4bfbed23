// The pictures from which a map of features is made.
#pragma once

#include <memory>
#include <string>

#include "landmarks/features/feature_search.h"
#include "landmarks/landmark_map.h"

namespace tellonav::mapping {

struct Keyframe {
  std::string name;  ///< For messages: its file's name, or its number in a video.
  std::int64_t index = 0;
  std::shared_ptr<const Lens> lens;  ///< Of its features' pixels.
  std::optional<Pose> world_T_camera;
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

struct Ray {
  Eigen::Vector3d from;
  Eigen::Vector3d direction;  ///< A unit vector.
  double sigma_rad;
};

struct Meeting {
  Eigen::Vector3d point;
  Eigen::Matrix3d covariance;
};

/// Where rays meet best, by angle. Nothing if that is behind any of them.
std::optional<Meeting> intersect(const std::vector<Ray>& rays);

}  // namespace tellonav::mapping
