#pragma once

#include <optional>
#include <string>

#include "camera/file_descriptor.h"

namespace tellonav::testing {

/// A datagram socket on this computer.
class Receiver {
 public:
  /// UDP on a loopback address; port 0 takes a free one.
  explicit Receiver(int port = 0, const char* loopback_address = "127.0.0.1");
  /// A Unix socket, such as systemd's for notifications.
  explicit Receiver(const std::string& path);

  int port() const;
  std::optional<std::string> next(double timeout_s = 30.0) const;
  /// The next datagram that holds `text`.
  std::optional<std::string> hears(const std::string& text) const;
  /// To a port of 127.0.0.1.
  void send(const std::string& text, int to_port) const;
  void close() { socket_ = FileDescriptor(); }

 private:
  FileDescriptor socket_;
};

/// A UDP port that is free, and under those that the kernel hands out by itself.
int free_port();

}  // namespace tellonav::testing
