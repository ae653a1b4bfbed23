#include "camera/sources.h"

namespace tellonav {

std::unique_ptr<FrameSource> open_camera(const CameraSettings& settings) {
  if (settings.source == CameraSource::tello) return open_tello(settings);
  return settings.source == CameraSource::y4m ? open_y4m(settings) : open_libcamera(settings);
}

}  // namespace tellonav
