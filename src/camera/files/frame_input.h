// Reads frames from image files, folders of images, and videos.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "camera/files/media.h"
#include "config/calibration_file.h"

namespace tellonav {

struct InputFrame {
  const std::string& source;
  /// Its index counts over all inputs. A video's frame is at its own time after the start, and an image takes a second.
  Frame frame;
  bool follows_last;  ///< It is the next frame of the same video.
  bool from_video;
  std::optional<Size> sensor_mode;
  int quarter_turns;     ///< Clockwise turns that its rotation tag asks for and that were not applied.
  double steady_time_s;  ///< Its time if frame i were at i / fps. It differs only at a variable frame rate.
};

/// The image and video codecs. Throws InputError, naming the file, in a build that has none.
const Media& media(const std::string& for_file);

/// Judged by the name: anything that is neither a folder nor an image.
bool is_video(const std::string& input);

/// Visits images, the images in folders (by the numbers in their names), and the frames of videos, in order.
/// A calibration is for the sensor's own orientation. So a rotation tag is applied only if that gives the picture the
/// calibration's `shape`. It warns of a folder's files that it leaves out, other than text.
/// Throws InputError; for a missing file, before any frame is visited.
void for_each_frame(const std::vector<std::string>& inputs, std::optional<Size> shape,
                    const std::function<void(const InputFrame&)>& visit);

/// A calibration file, fitted to whatever frames come.
class CalibratedInput {
 public:
  /// Prints the assumptions that were made in reading it. Throws InputError.
  explicit CalibratedInput(const std::string& path);
  explicit CalibratedInput(const CalibrationFile& file) : file_(file) {}

  const Calibration& as_written() const { return file_.calibration; }
  /// Prints a notice if the frames are not of the calibration's size, and throws InputError for frames of another shape
  /// or sensor mode.
  void for_each_frame(const std::vector<std::string>& inputs,
                      const std::function<void(const InputFrame&, const Calibration&)>& visit) const;

 private:
  CalibrationFile file_;
};

}  // namespace tellonav
