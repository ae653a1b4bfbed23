#include "mapping/teach/live_walk.h"

#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include <mutex>

#include "config/standalone_camera.h"
#include "mapping/teach/taught_room.h"
#include "mapping/teach/walk_file.h"
#include "mapping/teach/walk_recorder.h"
#include "telemetry/teaching_sender.h"
#include "tello/connection.h"

namespace tellonav {
namespace {

constexpr double kLongestWithoutFramesS = 30.0;  // A guess. After this long the camera is taken to have failed.
constexpr double kLongestWalkS = 900.0;          // A guess. It ends a walk whose ssh connection was lost.

/// Gathers the Tello's states on the connection's thread, so that a slow frame does not delay their timestamps.
class StateCollector {
 public:
  StateCollector(const Config& config, double started_at_s, TeachingSender* telemetry) {
    if (config.tello.host.empty()) return;
    tello_.emplace(config.tello, config.camera.source == CameraSource::tello, [=, this](const DroneState& state) {
      if (telemetry != nullptr) telemetry->on_state(state);
      const std::scoped_lock lock(mutex_);
      states_.push_back({monotonic_now_s() - started_at_s, state});
    });
  }

  std::vector<records::StateIn> take() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(states_, {});
  }

  void on_frame() {
    if (tello_) tello_->on_video_frame();
  }

 private:
  std::mutex mutex_;
  std::vector<records::StateIn> states_;
  std::optional<TelloConnection> tello_;  // After the members that its callback uses, so that it stops first.
};

}  // namespace

std::string this_login() {
  std::array<char, 256> host{};
  ::gethostname(host.data(), host.size() - 1);
  const char* sudoer = std::getenv("SUDO_USER");
  const passwd* user = ::getpwuid(::getuid());
  return fmt::format("{}@{}.local", sudoer != nullptr ? sudoer : (user != nullptr ? user->pw_name : "pi"), host.data());
}

WalkEnding record_live_walk(const TextFile& configuration, const LiveWalk& walk, const std::atomic<bool>& interrupted) {
  const Config config = parse_config(configuration, FileNeed::optional);
  const double started_at_s = monotonic_now_s();
  StateCollector tello(config, started_at_s, walk.telemetry);
  const auto camera = open_camera_to_record(config);
  WalkFile file(walk.log_path, {"/var/tmp", "/tmp", "/dev/shm"});

  WalkRecorder recorder(configuration, walk.marker_size_m, walk.dictionary, camera->sensor_mode());
  if (!is_laptop_build()) recorder.note("recorded_on", this_login());
  bool is_saved = true;
  std::optional<double> last_frame_at_s;
  std::string cut_short;
  while (!interrupted && !camera->ended() && !recorder.watch().has_ended() && cut_short.empty()) {
    const Frame* next = camera->next(std::chrono::milliseconds(100));
    const double now_s = monotonic_now_s() - started_at_s;
    for (const auto& [time_s, state] : tello.take()) recorder.on_state(time_s, state);
    if (next != nullptr) {
      last_frame_at_s = now_s;
      Frame frame = *next;
      frame.exposed_at_s -= started_at_s;
      tello.on_frame();
      const Fix& fix = recorder.on_frame(frame);
      if (walk.telemetry != nullptr) walk.telemetry->on_frame(frame, fix);
    }
    recorder.on_time(now_s);
    cut_short = recorder.watch().cut_short();
    if (now_s >= kLongestWalkS)
      cut_short = fmt::format("it reached the limit of {:.0f} minutes.", kLongestWalkS / 60.0);
    if (now_s - last_frame_at_s.value_or(0.0) >= kLongestWithoutFramesS)
      cut_short = fmt::format("the frames stopped after {:.0f} s.", last_frame_at_s.value_or(0.0));
    is_saved = file.append(recorder.take_log(false));
    if (!is_saved)
      cut_short = fmt::format("it could not be saved after {:.0f} s: {}. Free some space.", now_s, file.problem());
    std::string text = now_s - last_frame_at_s.value_or(-1.0) >= 1.0
                           ? "Waiting for the camera."
                           : recorder.watch().progress() + ". " + recorder.watch().advice();
    if (!file.problem().empty()) text.insert(0, "The disk is full, so the walk is saved elsewhere. ");
    if (!is_saved) text = "The disk is full. The walk ends here.";
    walk.on_progress(now_s, text);
    const WalkMonitor::Coverage coverage = recorder.watch().coverage();
    if (walk.telemetry != nullptr)
      walk.telemetry->say(
          {TeachingStatus::Phase::walking, text, coverage.headings, coverage.roll_share, coverage.pitch_share});
  }
  if (!cut_short.empty()) recorder.note("cut_short", cut_short);
  if (is_saved && !(file.append(recorder.take_log()) && file.sync()))
    std::fprintf(stderr, "warning: %s: the end of the walk could not be saved. Free some space.\n",
                 file.path().c_str());
  if (is_saved && !file.problem().empty())
    std::fprintf(stderr, "warning: %s: %s. The walk is in %s instead.\n", walk.log_path.c_str(), file.problem().c_str(),
                 file.path().c_str());
  if (!last_frame_at_s) {
    ::unlink(file.path().c_str());
    throw std::runtime_error("no frame came. " + advice_for_missing_frames(config));
  }
  return {cut_short, file.path()};
}

}  // namespace tellonav
