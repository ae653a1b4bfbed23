// Compiled in place of libcamera_source.cpp where libcamera is not installed.
#include "camera/sources.h"

namespace tellonav {

std::unique_ptr<FrameSource> open_libcamera(const CameraSettings& /*settings*/) {
  throw CameraError(
      "this tellonav was built without libcamera. Set camera.source to tello or y4m, or install libcamera and build "
      "again.");
}

}  // namespace tellonav
