#pragma once

#include <libcamera/camera.h>
#include <libcamera/framebuffer.h>
#include <libcamera/framebuffer_allocator.h>
#include <libcamera/stream.h>

#include <memory>
#include <vector>

#include "camera/image.h"

namespace tellonav {

/// A stream's frame buffers, each mapped once. The first memory that works is used: a cached dma-heap; libcamera's
/// own allocator, whose buffers are uncached and so are copied; or plain memory, which suits a virtual camera.
class LibcameraBuffers {
 public:
  /// The camera must be configured. Throws CameraError.
  LibcameraBuffers(const std::shared_ptr<libcamera::Camera>& camera, const libcamera::StreamConfiguration& stream);

  std::size_t count() const { return buffers_.size(); }
  libcamera::FrameBuffer* buffer(std::size_t index) const { return buffers_[index].frame; }

  /// The grey plane of a completed buffer, until end_reading().
  GreyView begin_reading(std::size_t index);
  /// Its colour, as in Frame. Empty unless the three planes of YUV 4:2:0 follow each other.
  GreyView chroma(std::size_t index) const;
  void end_reading(std::size_t index) const;

 private:
  struct Buffer {
    libcamera::FrameBuffer* frame;
    std::shared_ptr<std::uint8_t> mapping;
    bool has_chroma;
  };

  /// From this dma-heap, or from plain memory if it is null.
  bool allocate_own(const char* heap, const libcamera::StreamConfiguration& stream);
  void map(libcamera::FrameBuffer* frame);

  GreyView shape_;
  std::vector<std::unique_ptr<libcamera::FrameBuffer>> own_;
  std::unique_ptr<libcamera::FrameBufferAllocator> allocator_;
  std::vector<Buffer> buffers_;
  std::vector<std::uint8_t> copy_;
};

}  // namespace tellonav
