#pragma once

#include <functional>
#include <string>
#include <vector>

#include "camera/image.h"

namespace tellonav::cli {

struct InputFrame {
  const std::string& source;
  /// Its index counts over all inputs. A video's frame i is at i / fps after its start, and an image takes a second.
  Frame frame;
  bool follows_last;  ///< It is the next frame of the same video.
};

/// Visits images, the images in folders (by the numbers in their names), and the frames of videos, in order.
/// Throws InputError; for a missing file, before any frame is visited.
void for_each_frame(const std::vector<std::string>& inputs, const std::function<void(const InputFrame&)>& visit);

}  // namespace tellonav::cli
