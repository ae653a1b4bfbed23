#include "camera/tello_video.h"

#include "camera/frame_source.h"
#include "camera/installed.h"

namespace tellonav {
namespace {

constexpr std::string_view kStartCode{"\0\0\0\1", 4};
constexpr std::size_t kMaxFrameBytes = 1U << 20U;  // A guess, far above the size of a Tello's key frame.

}  // namespace

const H264& h264_codec() {
  static const H264* const kCodec = load_module<H264>("h264");
  if (kCodec == nullptr) {
    throw CameraError(
        "camera.source is tello, and this build has no H.264 decoder: the Pi's leaves it out. Run it on a laptop, or "
        "use "
        "libcamera.");
  }
  return *kCodec;
}

TelloVideo::TelloVideo() : decoder_(h264_codec().make_decoder()) {
  if (!decoder_) throw CameraError("this computer's libavcodec cannot decode H.264. Install one that can.");
}

bool TelloVideo::flush(GreyImage& image, GreyImage* chroma) {
  const H264Chain::Link link = chain_.follow(frame_);
  if (link == H264Chain::Link::no_picture) return false;  // Parameter sets wait for their key frame.
  const H264Decoder::Result result = decoder_->decode(frame_, image, chroma);
  frame_.clear();
  damaged_ =
      (damaged_ && link != H264Chain::Link::key) || link == H264Chain::Link::broken || result.patched || !result.shown;
  return result.shown;
}

bool TelloVideo::add(std::string_view datagram, GreyImage& image, GreyImage* chroma) {
  if (frame_.size() > kMaxFrameBytes) frame_.clear();
  const bool starts_frame = datagram.starts_with(kStartCode);
  if (!starts_frame && frame_.empty()) return false;  // The rest of a frame whose start was lost.
  // A frame whose end was lost is still decoded, because the next one refers to it. It is late, so it is not shown.
  if (starts_frame) flush(image, nullptr);
  frame_ += datagram;
  return datagram.size() != kVideoDatagramBytes && flush(image, chroma);
}

}  // namespace tellonav
