#include "cli/video_requester.h"

#include <asio/io_context.hpp>

#include "camera/frame_source.h"

namespace tellonav::cli {

struct VideoRequester::Link {
  explicit Link(const TelloAddress& address)
      : tello(
            loop, address, [](const Reply&) {}, [](const DroneState&) {}) {}

  asio::io_context loop;
  TelloLink tello;
};

VideoRequester::VideoRequester(const Config& config) {
  if (config.camera.source == CameraSource::tello) link_ = std::make_unique<Link>(config.tello);
}

VideoRequester::~VideoRequester() = default;

void VideoRequester::ask() {
  if (!link_ || monotonic_now_s() - asked_at_s_ < 1.0) return;
  asked_at_s_ = monotonic_now_s();
  link_->tello.send({Command::Kind::enter_sdk});
  link_->tello.send({Command::Kind::start_video});
}

}  // namespace tellonav::cli
