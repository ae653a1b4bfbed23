// YUV4MPEG2, the plain video format that ffmpeg reads and writes.
#pragma once

#include <functional>
#include <string>

#include "camera/camera_settings.h"
#include "camera/image.h"

namespace tellonav {

class Y4mReader {
 public:
  /// Reads up to `size` bytes, waiting for at least one. Returns zero at the end.
  using Read = std::function<std::size_t(std::uint8_t* bytes, std::size_t size)>;

  /// Reads the header. Throws CameraError, whose message starts with `name`.
  Y4mReader(std::string name, Read read);

  /// False at the end. `chroma` is as in Frame. Throws CameraError for a damaged or cut frame.
  bool next(GreyImage& image, GreyImage& chroma);
  bool next(GreyImage& image) { return next(image, unwanted_chroma_); }

  int width() const { return width_; }
  int height() const { return height_; }
  double frame_rate() const { return frame_rate_; }
  /// As `tellonav record` notes it.
  std::optional<Size> sensor_mode() const { return sensor_mode_; }

 private:
  [[noreturn]] void fail(const std::string& message) const;
  bool read_line();
  bool read_fully(std::uint8_t* bytes, std::size_t size);
  Size chroma_size_of(std::string_view colour_space) const;

  std::string name_;
  Read read_;
  std::string line_;
  GreyImage unwanted_chroma_;
  Size chroma_size_;
  int width_ = 0;
  int height_ = 0;
  double frame_rate_ = 30.0;
  std::optional<Size> sensor_mode_;
  std::int64_t frames_ = 0;
};

/// A reader of a whole file. Throws CameraError.
Y4mReader open_y4m_file(const std::string& path);

/// The first line of a grey stream. Each of `parameters` starts with a space.
std::string y4m_header(int width, int height, double frame_rate, const std::string& parameters = {});

/// One frame of it.
std::string y4m_frame(const GreyView& image, const std::string& parameters = {});

}  // namespace tellonav
