#pragma once

#include <netinet/in.h>

#include <atomic>
#include <memory>
#include <string>

#include "camera/file_descriptor.h"
#include "telemetry/picture.h"

namespace tellonav {

/// UDP to the ground. Nothing blocks: a datagram that cannot be sent is lost, like any other.
class GroundLink {
 public:
  /// `host` is an IPv4 address, or a name. That is looked up over and over on a thread of its own, since the network
  /// may change, and nothing is sent until it is known.
  GroundLink(const std::string& host, std::uint16_t port, bool wants_pictures);
  GroundLink(const GroundLink&) = delete;
  GroundLink& operator=(const GroundLink&) = delete;

  void send(std::string_view datagram) const { send_by(status_socket_, datagram); }
  /// Call it on the camera's thread. Pictures have their own socket, so they never fill the tick's.
  void offer(const GreyView& image, double time_s) {
    if (picture_socket_) pictures_.offer(image, time_s);
  }

 private:
  void send_by(const FileDescriptor& socket, std::string_view datagram) const;

  std::uint16_t port_;
  std::shared_ptr<std::atomic<in_addr_t>> address_ = std::make_shared<std::atomic<in_addr_t>>(0);
  FileDescriptor status_socket_;
  FileDescriptor picture_socket_;
  PictureSender pictures_{[this](std::string_view datagram) { send_by(picture_socket_, datagram); }};
};

}  // namespace tellonav
