// Records a live camera into a .y4m file.
#pragma once

#include <atomic>
#include <functional>

#include "camera/frame_source.h"
#include "config/output_file.h"

namespace tellonav {

struct RecordingLimits {
  double frame_rate;  ///< Frames that arrive faster are skipped.
  std::optional<int> frames;
  std::optional<double> seconds;
};

struct RecordedVideo {
  int frames = 0;
  std::string write_error;  ///< Not empty if the recording ended because the file could not be written.
};

/// Records until a limit is reached, the frames stop, or `interrupted` is set, and then commits the file.
/// `on_progress` receives the number of frames so far. If no frame was written, the file is not committed.
RecordedVideo record_video(FrameSource& camera, OutputFile& out, const RecordingLimits& limits,
                           const std::atomic<bool>& interrupted, const std::function<void(int)>& on_progress);

}  // namespace tellonav
