// The interface of lib/tellonav/media.so, which decodes image and video files.
#pragma once

#include <memory>
#include <string>

#include "camera/image.h"

namespace tellonav::cli {

class Video {
 public:
  virtual ~Video() = default;
  virtual bool next(GreyImage& image) = 0;
  virtual double frame_rate() const = 0;
};

class Media {
 public:
  virtual ~Media() = default;
  /// False if the file is not an image.
  virtual bool read_image(const std::string& path, GreyImage& image) const = 0;
  /// Null if the file is not a video.
  virtual std::unique_ptr<Video> open_video(const std::string& path) const = 0;
};

extern "C" const Media* tellonav_media();

}  // namespace tellonav::cli
