#include "camera/tello_video.h"

#include "camera/frame_source.h"
#include "camera/installed.h"

namespace tellonav {
namespace {

constexpr std::string_view kStartCode{"\0\0\0\1", 4};
constexpr std::size_t kMostFrameBytes = 1U << 20U;

/// Whether the bytes hold a slice, and not just parameter sets.
bool has_picture(std::string_view bytes) {
  const std::string_view mark = kStartCode.substr(1);
  for (std::size_t at = 0; (at = bytes.find(mark, at)) < bytes.size() && (at += mark.size()) < bytes.size();) {
    const unsigned type = static_cast<unsigned char>(bytes[at]) & 31U;
    if (type == 1 || type == 5) return true;
  }
  return false;
}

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

bool TelloVideo::flush(GreyImage& image) {
  if (!has_picture(frame_)) return false;  // Parameter sets wait for their key frame.
  const bool decoded = decoder_->decode(frame_, image);
  frame_.clear();
  return decoded;
}

bool TelloVideo::add(std::string_view datagram, GreyImage& image) {
  if (frame_.size() > kMostFrameBytes) frame_.clear();
  const bool starts_frame = datagram.starts_with(kStartCode);
  if (!starts_frame && frame_.empty()) return false;  // The rest of a frame whose start was lost.
  // A frame whose end was lost is still decoded, because the next is built on it. It is late, so it is not shown.
  if (starts_frame) flush(image);
  frame_ += datagram;
  return datagram.size() != kVideoDatagramBytes && flush(image);
}

}  // namespace tellonav
