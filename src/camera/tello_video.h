// The Tello's video: raw H.264, cut into datagrams of 1,460 bytes with no numbers. A shorter one ends a frame.
#pragma once

#include "camera/h264.h"
#include "camera/h264_chain.h"

namespace tellonav {

inline constexpr std::size_t kVideoDatagramBytes = 1460;

/// Throws CameraError if this installation has no codec.
const H264& h264_codec();

/// Datagrams to pictures, with as little waiting as the format allows.
class TelloVideo {
 public:
  /// Throws CameraError.
  TelloVideo();

  /// True if `image` now holds a new picture. `chroma` is as in Frame.
  bool add(std::string_view datagram, GreyImage& image, GreyImage* chroma = nullptr);
  /// Whether any data has been lost between the last complete key frame and that picture.
  bool damaged() const { return damaged_; }

 private:
  bool flush(GreyImage& image, GreyImage* chroma);

  std::unique_ptr<H264Decoder> decoder_;
  std::string frame_;
  H264Chain chain_;
  bool damaged_ = true;
};

}  // namespace tellonav
