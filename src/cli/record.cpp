#include "camera/files/video_recorder.h"
#include "cli/commands.h"
#include "cli/interrupt.h"
#include "cli/output.h"
#include "config/standalone_camera.h"

namespace tellonav::cli {

int record(const RecordArguments& arguments) {
  std::error_code error;
  if (std::filesystem::is_regular_file(arguments.out, error))
    throw InputError(arguments.out + ": this file exists. Remove it, or choose another name.");
  const Config config = parse_config(read_text_file(arguments.config), FileNeed::optional);
  OutputFile out(arguments.out);
  const auto camera = with_tello_connection(open_camera_to_record(config), config);
  const RecordedVideo video = record_video(*camera, out, {arguments.frame_rate, arguments.frames, arguments.seconds},
                                           catch_interrupts(), [](int frames) {
                                             if (::isatty(STDERR_FILENO) != 0)
                                               fmt::print(stderr, "\r{} frames; Ctrl-C stops ", frames);
                                           });
  if (!video.write_error.empty()) fmt::print(stderr, "\n{}\n", video.write_error);
  if (video.frames == 0) throw std::runtime_error("no frame was recorded. " + advice_for_missing_frames(config));
  fmt::print(stderr, "\r{} frames are in {}.\n", video.frames, arguments.out);
  return video.write_error.empty() ? kDone : kFailed;
}

}  // namespace tellonav::cli
