// Capture through libcamera 0.0.3 to 0.8.
#include <libcamera/camera_manager.h>
#include <libcamera/control_ids.h>
#include <libcamera/formats.h>
#include <libcamera/property_ids.h>
#include <libcamera/version.h>
#include <spdlog/spdlog.h>

#include <atomic>
#include <cmath>
#include <condition_variable>
#include <cstdlib>
#include <cstring>
#include <mutex>

#include "camera/libcamera_buffers.h"
#include "camera/sensor_modes.h"
#include "camera/sources.h"

#define TELLONAV_LIBCAMERA_SINCE(minor) (LIBCAMERA_VERSION_MAJOR > 0 || LIBCAMERA_VERSION_MINOR >= (minor))

namespace tellonav {
namespace {

namespace lc = libcamera;

constexpr unsigned kBuffers = 4;        // One being read, one waiting, two with the camera.
constexpr double kRestartAfterS = 1.0;  // A guess: the time of 30 frames.
constexpr double kFirstFrameS = 3.0;    // A guess at how long a camera takes to start.

void require(bool succeeded, const std::string& message) {
  if (!succeeded) throw CameraError(message);
}

/// The first camera, for this process alone.
class AcquiredCamera {
 public:
  AcquiredCamera() {
    ::setenv("LIBCAMERA_LOG_LEVELS", "*:WARN", 0);
    require(manager_.start() == 0 && !manager_.cameras().empty(),
            "no camera was found. Check the ribbon cable, that `rpicam-hello --list-cameras` lists it, and that this "
            "user is in the group video. To fly without one, set camera.source to y4m.");
    camera_ = manager_.cameras()[0];
    require(camera_->acquire() == 0, "the camera is in use. Stop the program that has it, such as another tellonavd.");
  }
  AcquiredCamera(const AcquiredCamera&) = delete;
  AcquiredCamera& operator=(const AcquiredCamera&) = delete;
  ~AcquiredCamera() { camera_->release(); }

  const std::shared_ptr<lc::Camera>& operator->() const { return camera_; }
  const std::shared_ptr<lc::Camera>& shared() const { return camera_; }

 private:
  lc::CameraManager manager_;
  std::shared_ptr<lc::Camera> camera_;
};

class LibcameraSource final : public FrameSource {
 public:
  explicit LibcameraSource(CameraSettings settings) : settings_(std::move(settings)) {
    configure();
    buffers_.emplace(camera_.shared(), configuration_->at(0));
    if (large_ != nullptr) large_buffers_.emplace(camera_.shared(), *large_);
    for (std::size_t i = 0; i < buffers_->count(); ++i) {
      requests_.push_back(camera_->createRequest(i));
      require(requests_.back() && requests_.back()->addBuffer(configuration_->at(0).stream(), buffers_->buffer(i)) == 0,
              "the camera refused a frame buffer. Check that libcamera and the kernel are from the same release.");
    }
    camera_->requestCompleted.connect(this, &LibcameraSource::on_completed);
    require(start(), "the camera does not start. Check the ribbon cable, and the kernel's log.");
  }

  ~LibcameraSource() override {
    stop();
    camera_->requestCompleted.disconnect(this);
  }

  const Frame* next(std::chrono::milliseconds timeout) override {
    if (reading_ != nullptr) {
      buffers_->end_reading(reading_->cookie());
      if (frame_.large_image.pixels != nullptr) large_buffers_->end_reading(0);
      frame_.large_image = frame_.large_chroma = {};
      queue(std::exchange(reading_, nullptr));
    }
    {
      std::unique_lock lock(mutex_);
      arrived_.wait_for(lock, timeout, [this] { return newest_ != nullptr; });
      reading_ = std::exchange(newest_, nullptr);
      frame_.index = completed_ - 1;
    }
    const double now_s = monotonic_now_s();
    if (reading_ != nullptr) {
      restart_at_s_ = now_s + kRestartAfterS + 3.0 / settings_.frame_rate;
      frame_.image = buffers_->begin_reading(reading_->cookie());
      frame_.chroma = buffers_->chroma(reading_->cookie());
      if (reading_ == has_large_buffer_) {
        frame_.large_image = large_buffers_->begin_reading(0);
        frame_.large_chroma = large_buffers_->chroma(0);
      }
      frame_.is_full_range = true;  // A viewfinder's colour space is sYCC.
      frame_.exposed_at_s = exposure_time_s(reading_->metadata(), now_s);
      return &frame_;
    }
    if (now_s > restart_at_s_) {
      spdlog::warn("the camera timed out; restarting it");
      stop();
      if (!start()) spdlog::error("the camera does not start. Check the ribbon cable, and the kernel's log.");
    }
    return nullptr;
  }

  void want_large_frames(bool wanted) override { wants_large_ = wanted && large_buffers_; }
  std::optional<Size> sensor_mode() const override { return mode_; }

 private:
  /// Adds the raw formats' sizes to `modes`, and returns the one with ten bits or else the first.
  lc::PixelFormat list_modes(std::vector<Size>& modes) const {
    lc::PixelFormat chosen;
    const auto raw = camera_->generateConfiguration({lc::StreamRole::Raw});
    if (!raw || raw->empty()) return chosen;
    for (const lc::PixelFormat& format : raw->at(0).formats().pixelformats()) {
      const std::string name = format.toString();
      if (!is_raw_format(name)) continue;
      if (!chosen.isValid() || name.find("10") != std::string::npos) chosen = format;
    }
    for (const lc::Size& size : raw->at(0).formats().sizes(chosen)) {
      modes.push_back({static_cast<int>(size.width), static_cast<int>(size.height)});
    }
    return chosen;
  }

  void configure() {
    std::vector<Size> modes;
    const lc::PixelFormat raw_format = list_modes(modes);
    mode_ = choose_sensor_mode(modes, settings_);
    if (mode_ && !settings_.size_is_set) settings_.size = frame_size_for(*mode_);

    const auto photo_size = mode_ && settings_.large_photos ? photo_size_for(settings_.size, *mode_) : std::nullopt;
    try {
      configure_streams(raw_format, photo_size);
    } catch (const CameraError&) {
      if (!photo_size) throw;
      spdlog::warn("the camera gives no second stream, so photos have the size of its frames");
      configure_streams(raw_format, std::nullopt);
    }

    const std::string sensor(camera_->properties().get(lc::properties::Model).value_or("camera"));
    frame_.readout_s = settings_.readout_s.value_or(mode_ ? shortest_frame_s() : 0.0);
    if (mode_ && settings_.has_calibration && !settings_.sensor_mode)
      spdlog::warn("the calibration names no sensor_mode, so nothing shows that it is for this {}", sensor);
    spdlog::info("{}: {} frames{}", sensor, configuration_->at(0).size.toString(),
                 mode_ ? " from sensor mode " + configuration_->at(1).size.toString() : "");
  }

  void configure_streams(const lc::PixelFormat& raw_format, const std::optional<Size>& photo_size) {
    // A raw stream of the mode's size pins the mode in every release. It is given no buffers.
    std::vector<lc::StreamRole> roles{lc::StreamRole::Viewfinder};
    if (mode_) roles.push_back(lc::StreamRole::Raw);
    if (photo_size) roles.push_back(lc::StreamRole::StillCapture);
    configuration_ = camera_->generateConfiguration(roles);
    require(configuration_ != nullptr && configuration_->size() == roles.size(),
            "this camera has no video stream. Use a Raspberry Pi camera module.");
    const lc::Size size(settings_.size.width, settings_.size.height);
    lc::StreamConfiguration& stream = configuration_->at(0);
    stream.pixelFormat = lc::formats::YUV420;
    stream.size = size;
    stream.bufferCount = kBuffers;
    const lc::Size mode_size = mode_ ? lc::Size(mode_->width, mode_->height) : lc::Size();
    if (mode_) {
      configuration_->at(1).pixelFormat = raw_format;
      configuration_->at(1).size = mode_size;
    }
    large_ = photo_size ? &configuration_->at(2) : nullptr;
    if (photo_size) {
      large_->pixelFormat = lc::formats::YUV420;
      large_->size = lc::Size(photo_size->width, photo_size->height);
      large_->bufferCount = 1;
    }
    // The defaults were for other formats, and newer releases would treat their strides as a request.
    for (lc::StreamConfiguration& each : *configuration_) each.stride = each.frameSize = 0;
    const bool valid = configuration_->validate() != lc::CameraConfiguration::Invalid;
    require(valid && stream.size == size &&
                (stream.pixelFormat == lc::formats::YUV420 || stream.pixelFormat == lc::formats::NV12),
            "the camera cannot give " + size.toString() + " YUV 4:2:0 frames; it offers " + stream.toString() +
                ". Change camera.size.");
    require(!mode_ || configuration_->at(1).size == mode_size,
            "the camera will not stay in sensor mode " + mode_size.toString() + ". Change camera.sensor_mode.");
    require(!photo_size || (large_->pixelFormat == lc::formats::YUV420 &&
                            large_->size == lc::Size(photo_size->width, photo_size->height)),
            "the camera has no stream for photos.");
    require(camera_->configure(configuration_.get()) == 0,
            "the camera refused its configuration. Check the kernel's log.");
  }

  /// The readout time of the configured mode. It is the driver's shortest frame time, to within a few per cent.
  double shortest_frame_s() const {
    const auto limits = camera_->controls().find(&lc::controls::FrameDurationLimits);
    if (limits == camera_->controls().end()) return 0.0;
    const lc::ControlValue& least = limits->second.min();
    if (least.type() != lc::ControlTypeInteger64 || least.isArray()) return 0.0;
    return 1e-6 * static_cast<double>(least.get<std::int64_t>());
  }

  lc::ControlList controls() const {
    lc::ControlList list(camera_->controls());
    const auto set = [&](const auto& control, const auto& value) {
      if (camera_->controls().count(&control) != 0) list.set(control, value);
    };
    const std::array<std::int64_t, 2> period_us{std::llround(1e6 / settings_.frame_rate),
                                                std::llround(1e6 / settings_.frame_rate)};
    set(lc::controls::FrameDurationLimits, period_us);
    set(lc::controls::ExposureTime, static_cast<std::int32_t>(1e6 * settings_.exposure_s));
    if (settings_.gain) set(lc::controls::AnalogueGain, static_cast<float>(*settings_.gain));
#if TELLONAV_LIBCAMERA_SINCE(5)
    // Without these, the values above are silently ignored.
    set(lc::controls::ExposureTimeMode, lc::controls::ExposureTimeModeManual);
    if (settings_.gain) set(lc::controls::AnalogueGainMode, lc::controls::AnalogueGainModeManual);
#endif
    // The pose needs only the grey plane, and white balance would cost a Pi Zero 12 M instructions on every tenth
    // frame.
    const std::array<float, 2> colour_gains{1.5F, 1.5F};
    set(lc::controls::AwbEnable, false);
    set(lc::controls::ColourGains, colour_gains);
    // Autofocus would change the focal length.
    set(lc::controls::AfMode, lc::controls::AfModeManual);
    set(lc::controls::LensPosition, static_cast<float>(1.0 / settings_.focus_m));
    return list;
  }

  bool start() {
    restart_at_s_ = monotonic_now_s() + kFirstFrameS;
    lc::ControlList list = controls();
    if (camera_->start(&list) != 0) return false;
    {
      const std::scoped_lock lock(mutex_);
      running_ = true;
    }
    for (const auto& request : requests_) queue(request.get());
    return true;
  }

  void stop() {
    {
      const std::scoped_lock lock(mutex_);
      running_ = false;
      newest_ = nullptr;
    }
    camera_->stop();
  }

  void queue(lc::Request* request) {
    // The one large buffer goes with one request at a time. For the others, the pipeline uses a buffer of its own.
    lc::Request* nobody = nullptr;
    if (request == has_large_buffer_) {
      request->reuse();
      request->addBuffer(configuration_->at(0).stream(), buffers_->buffer(request->cookie()));
      has_large_buffer_ = nullptr;
    } else {
      request->reuse(lc::Request::ReuseBuffers);
    }
    if (wants_large_ && has_large_buffer_.compare_exchange_strong(nobody, request))
      request->addBuffer(large_->stream(), large_buffers_->buffer(0));
    camera_->queueRequest(request);  // If this fails the frames stop, and next() restarts the camera.
  }

  /// On libcamera's thread.
  void on_completed(lc::Request* request) {
    const std::scoped_lock lock(mutex_);
    if (!running_ || request->status() != lc::Request::RequestComplete) return;
    if (buffers_->buffer(request->cookie())->metadata().status == lc::FrameMetadata::FrameSuccess) {
      std::swap(request, newest_);
      ++completed_;
      arrived_.notify_one();
    }
    if (request != nullptr) queue(request);
  }

  /// The sensor's timestamp marks the start of readout.
  double exposure_time_s(const lc::ControlList& metadata, double now_s) const {
    const double stamp_s = 1e-9 * static_cast<double>(metadata.get(lc::controls::SensorTimestamp).value_or(0));
    if (stamp_s > now_s || stamp_s < now_s - 5.0) return now_s - settings_.latency_s;
    const auto exposure_us = metadata.get(lc::controls::ExposureTime);
    return stamp_s - 0.5 * (exposure_us ? 1e-6 * *exposure_us : settings_.exposure_s) + 0.5 * frame_.readout_s;
  }

  CameraSettings settings_;
  AcquiredCamera camera_;
  std::unique_ptr<lc::CameraConfiguration> configuration_;
  std::optional<Size> mode_;
  std::optional<LibcameraBuffers> buffers_;
  lc::StreamConfiguration* large_ = nullptr;  // Null if there is no stream for photos.
  std::optional<LibcameraBuffers> large_buffers_;
  std::atomic<bool> wants_large_ = false;
  std::atomic<lc::Request*> has_large_buffer_ = nullptr;
  std::vector<std::unique_ptr<lc::Request>> requests_;
  lc::Request* reading_ = nullptr;
  Frame frame_;
  double restart_at_s_ = 0.0;

  std::mutex mutex_;
  std::condition_variable arrived_;
  bool running_ = false;
  lc::Request* newest_ = nullptr;
  std::int64_t completed_ = 0;
};

}  // namespace

std::unique_ptr<FrameSource> open_libcamera(const CameraSettings& settings) {
  return std::make_unique<LibcameraSource>(settings);
}

}  // namespace tellonav
