#include "sim/video_link.h"

#include "camera/frame_source.h"
#include "camera/tello_video.h"

namespace tellonav::sim {

VideoLink::VideoLink(const CameraSettings& camera, double loss, std::uint64_t seed)
    : encoder_(h264_codec().make_encoder(camera.size.width, camera.size.height, static_cast<int>(camera.frame_rate))),
      loss_(loss),
      random_(seed, 21) {
  if (!encoder_)
    throw CameraError("cannot encode H.264. Install a libavcodec with libx264, and use an even camera.size.");
}

std::vector<std::string> VideoLink::send(const GreyView& image, bool lose_key_frame) {
  const std::string encoded = encoder_->encode(image);
  std::vector<std::string> datagrams;
  for (std::string_view rest = encoded; !rest.empty();) {
    // As from a Tello, each parameter set is a short datagram of its own.
    const bool at_unit = rest.size() > 4 && rest.starts_with(std::string_view("\0\0\0\1", 4));
    const int type = at_unit ? rest[4] & 31 : 0;
    if (type == 7 && lose_key_frame) return {};
    const std::size_t next = type == 7 || type == 8 ? rest.find(std::string_view("\0\0\1", 3), 4) : 0;
    const bool is_parameters = next != 0 && next != std::string_view::npos;
    const std::size_t size =
        is_parameters ? next - (rest[next - 1] == 0 ? 1 : 0) : std::min(rest.size(), kVideoDatagramBytes);
    if (!random_.chance(loss_)) datagrams.emplace_back(rest.substr(0, size));
    rest.remove_prefix(size);
  }
  return datagrams;
}

}  // namespace tellonav::sim
