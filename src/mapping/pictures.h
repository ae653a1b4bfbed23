// The input of the mapping commands: images and video frames, from wherever the caller reads them.
#pragma once

#include <functional>
#include <string>

#include "camera/camera_settings.h"
#include "camera/image.h"
#include "geometry/calibration.h"

namespace tellonav::mapping {

struct Picture {
  Size size() const { return {frame.image.width, frame.image.height}; }

  std::string source;  ///< The path of its file.
  std::string name;    ///< What a user calls it: its file's name, or "frame N" in a video.
  Frame frame;
  bool follows_last;  ///< It is the next frame of the same video.
  bool from_video;
  std::optional<Size> sensor_mode;
  int quarter_turns;                ///< Clockwise, to make it upright.
  std::optional<Calibration> lens;  ///< Scaled to its size, if a calibration was given.
  double steady_time_s;             ///< Its time if frame i were at i / fps. It differs only at a variable frame rate.
};

/// Calls its argument with each picture in order. The pixels last only for that call. Throws InputError.
using Pictures = std::function<void(const std::function<void(const Picture&)>&)>;

}  // namespace tellonav::mapping
