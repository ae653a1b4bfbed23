#include "camera/y4m.h"
#include "cli/camera_input.h"
#include "cli/commands.h"
#include "cli/interrupt.h"
#include "cli/output.h"
#include "cli/video_requester.h"

namespace tellonav::cli {
namespace {

constexpr double kLongestWaitForAFrameS = 10.0;

}  // namespace

int record(const RecordArguments& arguments) {
  std::error_code error;
  if (std::filesystem::is_regular_file(arguments.out, error))
    throw InputError(arguments.out + ": this file exists. Remove it, or choose another name.");
  const Config config = parse_config(read_text_file(arguments.config), FileNeed::optional);
  OutputFile out(arguments.out);
  const auto camera = open_camera_to_record(config);
  VideoRequester requester(config);
  const auto mode = camera->sensor_mode();
  const std::atomic<bool>& interrupted = catch_interrupts();

  int count = 0;
  int status = kDone;
  double first_s = 0.0;
  double due_s = 0.0;
  for (double heard_s = monotonic_now_s(); !interrupted && !camera->ended() && count != arguments.frames;) {
    const Frame* frame = camera->next(std::chrono::milliseconds(100));
    if (frame == nullptr && monotonic_now_s() - heard_s > kLongestWaitForAFrameS) break;
    if (frame == nullptr) {
      requester.ask();
      continue;
    }
    heard_s = monotonic_now_s();
    if (count == 0) first_s = due_s = frame->exposed_at_s;
    if (arguments.seconds && frame->exposed_at_s - first_s >= *arguments.seconds) break;
    if (frame->exposed_at_s < due_s - 0.005) continue;
    due_s = std::max(due_s + 1.0 / arguments.frame_rate, frame->exposed_at_s);
    const std::string header =
        count > 0 ? ""
                  : y4m_header(frame->image.width, frame->image.height, arguments.frame_rate,
                               mode ? fmt::format(" Xsensor_mode={}x{}", mode->width, mode->height) : "");
    try {
      out.append(header + y4m_frame(frame->image, fmt::format(" Xtime={:.4f}", frame->exposed_at_s - first_s)));
    } catch (const InputError& full) {
      fmt::print(stderr, "\n{}\n", full.what());
      status = kFailed;
      break;
    }
    ++count;
    if (::isatty(STDERR_FILENO) != 0) fmt::print(stderr, "\r{} frames; Ctrl-C stops ", count);
  }
  if (count == 0) throw std::runtime_error("no frame was recorded. Check the camera section of the configuration.");
  out.commit();
  fmt::print(stderr, "\r{} frames are in {}.\n", count, arguments.out);
  return status;
}

}  // namespace tellonav::cli
