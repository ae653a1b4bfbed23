#include "camera/libcamera_buffers.h"

#include <fcntl.h>
#include <libcamera/formats.h>
#include <linux/dma-buf.h>
#include <linux/dma-heap.h>
#include <spdlog/spdlog.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <cstring>

#include "camera/file_descriptor.h"
#include "camera/frame_source.h"

namespace tellonav {
namespace {

using libcamera::FrameBuffer;

FileDescriptor allocate(const char* heap, unsigned size) {
  if (heap == nullptr) {
    FileDescriptor memory(::memfd_create("tellonav-frame", MFD_CLOEXEC));
    return memory && ::ftruncate(memory.get(), static_cast<off_t>(size)) == 0 ? std::move(memory) : FileDescriptor();
  }
  const FileDescriptor device(::open(heap, O_RDWR | O_CLOEXEC));
  if (!device && errno == EACCES) spdlog::warn("cannot open {}. Add this user to the group video.", heap);
  dma_heap_allocation_data request{.len = size, .fd_flags = O_RDWR | O_CLOEXEC};
  const bool granted = device && ::ioctl(device.get(), DMA_HEAP_IOCTL_ALLOC, &request) == 0;
  return FileDescriptor(granted ? static_cast<int>(request.fd) : -1);
}

/// Keeps the CPU's cache and the camera's writes apart. Plain memory needs none, and refuses it.
void synchronise(const FrameBuffer& frame, std::uint64_t when) {
  dma_buf_sync sync{when | DMA_BUF_SYNC_READ};
  ::ioctl(frame.planes()[0].fd.get(), DMA_BUF_IOCTL_SYNC, &sync);
}

}  // namespace

LibcameraBuffers::LibcameraBuffers(const std::shared_ptr<libcamera::Camera>& camera,
                                   const libcamera::StreamConfiguration& stream)
    : shape_{nullptr, static_cast<int>(stream.size.width), static_cast<int>(stream.size.height),
             static_cast<std::ptrdiff_t>(stream.stride)} {
  if (allocate_own("/dev/dma_heap/vidbuf_cached", stream) || allocate_own("/dev/dma_heap/linux,cma", stream)) return;
  allocator_ = std::make_unique<libcamera::FrameBufferAllocator>(camera);
  if (allocator_->allocate(stream.stream()) > 0) {
    for (const auto& frame : allocator_->buffers(stream.stream())) map(frame.get());
    copy_.resize(static_cast<std::size_t>(stream.stride) * stream.size.height);
  } else if (!allocate_own(nullptr, stream)) {
    throw CameraError("cannot allocate the camera's buffers. Stop other programs that use the camera.");
  }
}

bool LibcameraBuffers::allocate_own(const char* heap, const libcamera::StreamConfiguration& stream) {
  const unsigned grey = stream.stride * stream.size.height;
  const std::vector<unsigned> lengths = stream.pixelFormat == libcamera::formats::YUV420
                                            ? std::vector{grey, grey / 4, grey / 4}
                                            : std::vector{grey, grey / 2};
  own_.clear();
  while (own_.size() < stream.bufferCount) {
    const FileDescriptor memory = allocate(heap, std::max(stream.frameSize, grey + grey / 2));
    if (!memory) return false;
    const int descriptor = memory.get();
    const libcamera::SharedFD shared(descriptor);  // From an lvalue, it makes its own duplicate.
    std::vector<FrameBuffer::Plane> planes;
    unsigned offset = 0;
    for (const unsigned length : lengths) {
      planes.push_back({shared, offset, length});
      offset += length;
    }
    own_.push_back(std::make_unique<FrameBuffer>(planes));
  }
  for (const auto& frame : own_) map(frame.get());
  return true;
}

void LibcameraBuffers::map(FrameBuffer* frame) {
  const auto& planes = frame->planes();
  const FrameBuffer::Plane& plane = planes[0];
  const auto chroma_bytes = static_cast<unsigned>(shape_.stride * shape_.height / 4);
  const bool has_chroma = planes.size() == 3 && planes[1].fd.get() == plane.fd.get() &&
                          planes[2].fd.get() == plane.fd.get() && planes[1].offset >= plane.offset + plane.length &&
                          planes[2].offset == planes[1].offset + chroma_bytes;
  const std::size_t size = has_chroma ? planes[2].offset + chroma_bytes : plane.offset + plane.length;
  void* address = ::mmap(nullptr, size, PROT_READ, MAP_SHARED, plane.fd.get(), 0);
  if (address == MAP_FAILED)
    throw CameraError(std::string("cannot map a camera buffer: ") + std::strerror(errno) + ".");
  buffers_.push_back(
      {frame, {static_cast<std::uint8_t*>(address), [size](std::uint8_t* a) { ::munmap(a, size); }}, has_chroma});
}

GreyView LibcameraBuffers::begin_reading(std::size_t index) {
  const Buffer& buffer = buffers_[index];
  synchronise(*buffer.frame, DMA_BUF_SYNC_START);
  GreyView view = shape_;
  view.pixels = buffer.mapping.get() + buffer.frame->planes()[0].offset;
  if (!copy_.empty()) view.pixels = static_cast<std::uint8_t*>(std::memcpy(copy_.data(), view.pixels, copy_.size()));
  return view;
}

GreyView LibcameraBuffers::chroma(std::size_t index) const {
  const Buffer& buffer = buffers_[index];
  if (!buffer.has_chroma) return {};
  return {buffer.mapping.get() + buffer.frame->planes()[1].offset, shape_.width / 2, shape_.height, shape_.stride / 2};
}

void LibcameraBuffers::end_reading(std::size_t index) const { synchronise(*buffers_[index].frame, DMA_BUF_SYNC_END); }

}  // namespace tellonav
