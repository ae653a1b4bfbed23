#include "diagnostics/doctor.h"

#include <fmt/core.h>

#include <fstream>
#include <nlohmann/json.hpp>
#include <numeric>
#include <thread>

#include "config/setup.h"
#include "config/standalone_camera.h"
#include "control/control_client.h"
#include "flight/sequencer.h"
#include "localize/vision.h"
#include "tello/connection.h"

namespace tellonav {
namespace {

using Json = nlohmann::json;

constexpr double kWatchedS = 3.0;  // A guess: long enough for a camera to start and to give a frame rate.
constexpr double kMaxLoad = 0.9;   // A guess at the share of the processor above which frames are dropped.

/// What the daemon reports, or what was observed directly if it is not running.
struct Symptoms {
  std::string camera;
  std::string camera_fault;
  double frame_rate = 0.0;
  bool is_dark = false;
  std::optional<int> battery_percent;
  std::string tello_fault;
};

/// The processor's total time since boot, and its idle time.
std::pair<double, double> processor_ticks() {
  std::ifstream file("/proc/stat");
  std::string name;
  std::array<double, 8> ticks{};
  file >> name;
  for (double& kind : ticks) file >> kind;
  return {std::accumulate(ticks.begin(), ticks.end(), 0.0), ticks[3] + ticks[4]};
}

std::optional<Symptoms> ask_for_symptoms(const Config& config) {
  try {
    ask_daemon(config.control_socket, {"status"});
    std::this_thread::sleep_for(std::chrono::seconds(1));
    const Json status = Json::parse(ask_daemon(config.control_socket, {"status"}).telemetry);
    const Json vision = status.value("vision", Json::object());
    Symptoms symptoms{.camera = "held by the daemon; the pose is " + vision.value("status", "unknown"),
                      .frame_rate = vision.value("fps", 0.0),
                      .is_dark = status.value("warnings", "").find(name_of(Reason::too_dark)) != std::string::npos};
    if (status.value("link_age_s", 1e3) < 1.0) symptoms.battery_percent = status.value("battery_percent", 0);
    if (status.value("blocker", "") == name_of(Reason::no_state_stream))
      symptoms.tello_fault = explain(Reason::no_state_stream);
    return symptoms;
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

/// Connects to the Tello and opens the camera, and observes both for a few seconds.
Symptoms watch_for_symptoms(const Config& config, const std::optional<Setup>& setup) {
  Symptoms symptoms;
  std::optional<TelloConnection> tello;
  std::unique_ptr<FrameSource> camera;
  try {
    require_drone_address(config);
    tello.emplace(config.tello, config.camera.source == CameraSource::tello);
  } catch (const std::runtime_error& error) {
    symptoms.tello_fault = error.what();
  }
  try {
    camera = setup ? open_camera(setup->config.camera) : open_camera_to_record(config);
  } catch (const std::runtime_error& error) {
    symptoms.camera_fault = error.what();
  }
  std::optional<Vision> vision;
  if (setup) vision.emplace(setup->map, setup->calibration);
  std::vector<double> times_s;
  for (const double began_s = monotonic_now_s(); monotonic_now_s() < began_s + kWatchedS;) {
    if (!camera || camera->ended()) std::this_thread::sleep_for(std::chrono::milliseconds(50));
    const Frame* frame = camera ? camera->next(std::chrono::milliseconds(100)) : nullptr;
    if (frame == nullptr) continue;
    if (tello) tello->on_video_frame();
    const std::optional<Size> mode = camera->sensor_mode();
    symptoms.camera =
        fmt::format("{}x{}{}{}", frame->image.width, frame->image.height,
                    mode ? fmt::format(" from sensor mode {}x{}", mode->width, mode->height) : "",
                    vision ? fmt::format("; the pose is {}", to_string(vision->locate(*frame).status)) : "");
    symptoms.is_dark = is_too_dark(frame->image);
    times_s.push_back(monotonic_now_s());
  }
  if (const auto state = tello ? tello->latest_state() : std::nullopt)
    symptoms.battery_percent = state->battery_percent;
  if (tello) symptoms.tello_fault = explain(reason_for(tello->problem()));
  if (times_s.size() > 1)
    symptoms.frame_rate = static_cast<double>(times_s.size() - 1) / (times_s.back() - times_s.front());
  return symptoms;
}

void diagnose_camera(const Symptoms& symptoms, const Config& config, std::vector<Diagnosis>& all) {
  if (!symptoms.camera_fault.empty()) return all.push_back({Diagnosis::Verdict::bad, "camera", symptoms.camera_fault});
  if (symptoms.frame_rate == 0.0)
    return all.push_back(Diagnosis::of("camera", "no frames arrive", advice_for_missing_frames(config)));
  all.push_back(Diagnosis::of("camera", symptoms.camera));
  all.push_back(symptoms.is_dark ? Diagnosis{Diagnosis::Verdict::bad, "light", std::string(explain(Reason::too_dark))}
                                 : Diagnosis::of("light", "enough"));
  all.push_back(Diagnosis::of("frames", fmt::format("{:.1f} a second", symptoms.frame_rate),
                              symptoms.frame_rate < config.flight.limits.min_frame_rate
                                  ? "Point it at the markers, or lower camera.size or log.frames_per_s."
                                  : ""));
}

}  // namespace

std::vector<Diagnosis> examine_setup(const std::string& config_path) {
  Config config;
  std::optional<Setup> setup;
  Diagnosis files = Diagnosis::of("files", config_path + " and the files that it names are valid");
  try {
    config = parse_config(read_text_file(config_path), FileNeed::optional);
    setup = load_setup(config_path);
  } catch (const InputError& error) {
    files = {Diagnosis::Verdict::bad, "files", error.what()};
  }
  std::vector<Diagnosis> all = examine_system(config);
  all.push_back(files);

  const auto [ticks_before, idle_before] = processor_ticks();
  std::optional<Symptoms> symptoms = ask_for_symptoms(config);
  if (!symptoms) symptoms = watch_for_symptoms(config, setup);
  const auto [ticks, idle] = processor_ticks();
  const double load = 1.0 - (idle - idle_before) / std::max(ticks - ticks_before, 1.0);
  diagnose_camera(*symptoms, config, all);
  all.push_back(Diagnosis::of("load", fmt::format("the processor is {:.0f} % busy", 100 * load),
                              load > kMaxLoad ? "Stop other programs, such as a desktop; `top` shows them." : ""));
  if (const auto& battery = symptoms->battery_percent) {
    all.push_back(
        Diagnosis::of("Tello", fmt::format("it answers, with {} % of its battery", *battery),
                      *battery < config.flight.limits.take_off_battery_percent ? "Put in a charged battery." : ""));
  } else {
    all.push_back({Diagnosis::Verdict::bad, "Tello",
                   symptoms->tello_fault.empty() ? std::string(explain(Reason::no_reply)) : symptoms->tello_fault});
  }
  return all;
}

}  // namespace tellonav
