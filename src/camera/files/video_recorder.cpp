#include "camera/files/video_recorder.h"

#include <fmt/core.h>

#include "camera/y4m.h"
#include "config/text_file.h"

namespace tellonav {
namespace {

constexpr double kFrameTimeoutS = 10.0;  // A guess: several times what a camera or the Tello's video takes to start.
constexpr double kTimestampJitterS = 0.005;  // A guess. A frame that is early by this much is still recorded.

}  // namespace

RecordedVideo record_video(FrameSource& camera, OutputFile& out, const RecordingLimits& limits,
                           const std::atomic<bool>& interrupted, const std::function<void(int)>& on_progress) {
  const auto mode = camera.sensor_mode();
  RecordedVideo video;
  double first_s = 0.0;
  double due_s = 0.0;
  for (double received_s = monotonic_now_s(); !interrupted && !camera.ended() && video.frames != limits.frames;) {
    const Frame* frame = camera.next(std::chrono::milliseconds(100));
    if (frame == nullptr && monotonic_now_s() - received_s > kFrameTimeoutS) break;
    if (frame == nullptr) continue;
    received_s = monotonic_now_s();
    if (video.frames == 0) first_s = due_s = frame->exposed_at_s;
    if (limits.seconds && frame->exposed_at_s - first_s >= *limits.seconds) break;
    if (frame->exposed_at_s < due_s - kTimestampJitterS) continue;
    due_s = std::max(due_s + 1.0 / limits.frame_rate, frame->exposed_at_s);
    const std::string header =
        video.frames > 0 ? ""
                         : y4m_header(frame->image.width, frame->image.height, limits.frame_rate,
                                      mode ? fmt::format(" Xsensor_mode={}x{}", mode->width, mode->height) : "");
    try {
      out.append(header + y4m_frame(frame->image, fmt::format(" Xtime={:.4f}", frame->exposed_at_s - first_s)));
    } catch (const InputError& error) {
      video.write_error = error.what();
      break;
    }
    on_progress(++video.frames);
  }
  if (video.frames > 0) out.commit();
  return video;
}

}  // namespace tellonav
