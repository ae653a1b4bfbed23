// The interface of lib/tellonav/h264.so.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "camera/image.h"

namespace tellonav {

class H264Decoder {
 public:
  virtual ~H264Decoder() = default;
  struct Result {
    bool shown = false;    ///< `image` holds that frame.
    bool patched = false;  ///< Some of it was missing or unreadable.
  };
  /// Takes one frame's bytes, whole or not. `chroma` is as in Frame, and may be null.
  virtual Result decode(std::string_view bytes, GreyImage& image, GreyImage* chroma) = 0;
};

class H264Encoder {
 public:
  virtual ~H264Encoder() = default;
  /// That frame's bytes. Parameter sets precede each key frame.
  virtual std::string encode(const GreyView& image) = 0;
};

/// Both return null if libavcodec cannot do it.
class H264 {
 public:
  virtual ~H264() = default;
  virtual std::unique_ptr<H264Decoder> make_decoder() const = 0;
  /// With about the frame sizes that a Tello sends, and a key frame each second.
  virtual std::unique_ptr<H264Encoder> make_encoder(int width, int height, int frame_rate) const = 0;
};

extern "C" const H264* tellonav_h264();

}  // namespace tellonav
