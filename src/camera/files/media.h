// The interface of lib/tellonav/media.so, which decodes image and video files.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "camera/image.h"

namespace tellonav {

class Video {
 public:
  virtual ~Video() = default;
  virtual bool next(GreyImage& image) = 0;
  virtual double frame_rate() const = 0;
  /// Each frame's own time after the first. Empty if the file does not store them.
  virtual const std::vector<double>& times_s() const = 0;
  /// The clockwise quarter turns that its rotation tag asks for, from 0 to 3.
  virtual int quarter_turns() const = 0;
};

/// Lines and words to draw on a frame.
struct Annotation {
  enum class Tone { good, warning, expected };

  Tone tone;
  std::vector<std::pair<float, float>> outline;  ///< Closed. A single point is drawn as a dot.
  std::string label;                             ///< ASCII. With no outline it is the frame's caption.
};

/// Pictures come as the sensor gave them, whatever their rotation tags say.
class Media {
 public:
  virtual ~Media() = default;
  /// False if the file is not an image.
  virtual bool read_image(const std::string& path, GreyImage& image) const = 0;
  /// Null if the file is not a video.
  virtual std::unique_ptr<Video> open_video(const std::string& path) const = 0;
  /// The clockwise quarter turns that an image's rotation tag asks for, from 0 to 3.
  virtual int quarter_turns_of_image(const std::string& path) const = 0;
  virtual std::string to_jpeg(const GreyView& image, const std::vector<Annotation>& annotations) const = 0;
};

extern "C" const Media* tellonav_media();

}  // namespace tellonav
