#pragma once

#include <atomic>
#include <thread>

#include "camera/file_descriptor.h"
#include "daemon/camera_protocol.h"
#include "localize/fix.h"

namespace tellonav {

/// Gives the camera's frames to clients. Each has a thread at the lowest priority, and nothing ever waits for one. The
/// vision thread only copies a frame for each reader that has asked for the next.
class FrameServer {
 public:
  /// The setup must outlive it. `started_at_s` is the zero of the telemetry's clock.
  FrameServer(const Setup& setup, double started_at_s) : setup_(&setup), started_at_s_(started_at_s) {}
  FrameServer(const FrameServer&) = delete;
  FrameServer& operator=(const FrameServer&) = delete;
  ~FrameServer();

  /// These two are for the loop's thread. The reader first sends `greeting` as a line.
  bool has_room() const;
  void add(FileDescriptor socket, std::string greeting);

  /// For the vision thread.
  void offer(const Frame& frame, const Fix& fix);

 private:
  struct Reader {
    FileDescriptor socket;
    FileDescriptor filled;  // An eventfd.
    std::thread thread;
    std::atomic<bool> is_running = false;
    std::atomic<bool> wants_frame = false;  // The vision thread clears it, and then owns the snapshot until `filled`.
    std::atomic<Snapshot::Detail> detail = Snapshot::Detail::grey;
    Snapshot snapshot;
  };

  static const Snapshot* next_frame(Reader& reader, Snapshot::Detail detail);
  void serve(Reader& reader, const std::string& greeting) const;

  const Setup* setup_;
  double started_at_s_;
  std::array<Reader, 6> readers_;
};

}  // namespace tellonav
