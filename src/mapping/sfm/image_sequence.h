// Collects the frames from which a map of features is made. Only their features and markers are kept, not their pixels.
#pragma once

#include <set>

#include "mapping/pictures.h"
#include "mapping/sfm/alignment.h"
#include "mapping/sfm/feature_extractor.h"

namespace tellonav::mapping {

class ImageSequence {
 public:
  /// It also detects the markers of `anchor`, which may be null and must outlive it. It never skips a frame whose
  /// number is among `kept`. With `is_tracked`, the poses will be estimated from these features; otherwise they come
  /// from elsewhere.
  ImageSequence(const LandmarkMap* anchor, std::set<std::string> kept, bool is_tracked)
      : anchor_(anchor), kept_(std::move(kept)), is_tracked_(is_tracked), extractor_(is_tracked) {}

  /// Adds a picture with no pose, unless it follows the last too soon. Throws InputError if it is from another camera.
  void add(const Picture& picture);
  /// Adds a picture with a lens and a pose, unless it is a video frame that has hardly moved from the last. `path_size`
  /// is the diagonal of the box round all the poses.
  void add(const Picture& picture, const Pose& world_T_camera, double path_size);
  /// Counts a picture that is left out.
  void skip() { ++pictures_; }
  std::int64_t pictures() const { return pictures_; }

  Recording recording;
  std::vector<NamedFrame> frames;   ///< One for each view.
  std::vector<Calibration> lenses;  ///< One for each view, if the pictures have a calibration.

 private:
  void add_view(const Picture& picture, const std::optional<Pose>& world_T_camera);
  bool may_skip(const Picture& picture) const;
  bool follows_a_cut(const GreyView& image);

  const LandmarkMap* anchor_;
  std::set<std::string> kept_;
  bool is_tracked_;
  FeatureExtractor extractor_;
  std::int64_t pictures_ = 0;
  Eigen::VectorXf last_samples_;
};

}  // namespace tellonav::mapping
