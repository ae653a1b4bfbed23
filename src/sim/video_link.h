// The Tello's video stream: H.264, cut into datagrams, some of which are lost.
#pragma once

#include <vector>

#include "camera/camera_settings.h"
#include "camera/h264.h"
#include "sim/random.h"

namespace tellonav::sim {

class VideoLink {
 public:
  /// `loss` is the share of datagrams that never arrive. Throws CameraError.
  VideoLink(const CameraSettings& camera, double loss, std::uint64_t seed);

  /// Encodes one picture, and returns those of its datagrams that arrive.
  std::vector<std::string> send(const GreyView& image, bool lose_key_frame = false);

 private:
  std::unique_ptr<H264Encoder> encoder_;
  double loss_;
  Random random_;
};

}  // namespace tellonav::sim
