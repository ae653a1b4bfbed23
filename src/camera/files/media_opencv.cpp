#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <opencv2/core/utils/logger.hpp>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>
#include <opencv2/videoio.hpp>
#include <optional>
#include <span>

extern "C" {
#include <libavformat/avformat.h>
#include <libavutil/display.h>
}

#include "camera/files/media.h"

namespace tellonav {
namespace {

cv::Mat wrap(GreyImage& image, cv::Size size) {
  image.resize(size.width, size.height);
  return {size, CV_8UC1, image.pixels.data()};
}

void annotate(cv::Mat& picture, const Annotation& annotation) {
  const std::array<cv::Scalar, 3> colours{{{60, 220, 40}, {40, 140, 255}, {255, 180, 60}}};
  const cv::Scalar& colour = colours.at(static_cast<std::size_t>(annotation.tone));
  const int pen = 1 + picture.cols / 1100;
  std::vector<cv::Point> outline;
  outline.reserve(annotation.outline.size());
  for (const auto& [x, y] : annotation.outline) outline.emplace_back(cvRound(16 * x), cvRound(16 * y));
  if (outline.size() > 1) cv::polylines(picture, outline, true, colour, pen, cv::LINE_AA, 4);
  if (!outline.empty()) cv::circle(picture, outline[0], 40 * pen, colour, cv::FILLED, cv::LINE_AA, 4);
  if (outline.empty()) picture.rowRange(0, std::min(picture.rows, 24 * pen)) *= 0.3;
  const cv::Point at = outline.empty() ? cv::Point(6, 17) * pen : outline[0] / 16 + cv::Point(4, -5) * pen;
  cv::putText(picture, annotation.label, at, cv::FONT_HERSHEY_SIMPLEX, 0.45 * pen, {0, 0, 0}, 3 * pen, cv::LINE_AA);
  cv::putText(picture, annotation.label, at, cv::FONT_HERSHEY_SIMPLEX, 0.45 * pen, colour, pen, cv::LINE_AA);
}

/// What a phone's rotation tag asks for, from 0 to 3. OpenCV 4.6 reads that tag the wrong way round.
int clockwise_quarter_turns(const AVFormatContext* file) {
  double angle_deg = 0.0;
  for (const AVStream* stream : std::span(file->streams, file->nb_streams)) {
#if LIBAVFORMAT_VERSION_INT >= AV_VERSION_INT(60, 16, 100)
    const std::span side_data(stream->codecpar->coded_side_data, stream->codecpar->nb_coded_side_data);
#else
    const std::span side_data(stream->side_data, stream->nb_side_data);
#endif
    for (const AVPacketSideData& entry : side_data) {
      if (entry.type == AV_PKT_DATA_DISPLAYMATRIX && entry.size >= 9 * sizeof(std::int32_t))
        angle_deg = -av_display_rotation_get(reinterpret_cast<const std::int32_t*>(entry.data));
    }
  }
  return std::isfinite(angle_deg) ? (cvRound(angle_deg / 90.0) + 4) % 4 : 0;
}

/// The presentation times of the first video stream, from its packets. OpenCV 4.6 has none for the last few frames.
std::vector<double> presentation_times_s(AVFormatContext* file) {
  if ((file->iformat->flags & AVFMT_NOTIMESTAMPS) != 0 || avformat_find_stream_info(file, nullptr) < 0) return {};
  const std::span streams(file->streams, file->nb_streams);
  const auto video = std::find_if(streams.begin(), streams.end(), [](const AVStream* stream) {
    return stream->codecpar->codec_type == AVMEDIA_TYPE_VIDEO;
  });
  if (video == streams.end()) return {};
  std::vector<double> times_s;
  std::optional<std::int64_t> first_key;  // Nothing before it can be decoded.
  bool has_all = true;
  AVPacket* packet = av_packet_alloc();
  for (; packet != nullptr && av_read_frame(file, packet) >= 0; av_packet_unref(packet)) {
    if (packet->stream_index != (*video)->index) continue;
    has_all = has_all && packet->pts != AV_NOPTS_VALUE;
    if (!first_key && (packet->flags & AV_PKT_FLAG_KEY) != 0) first_key = packet->pts;
    if (first_key && packet->pts >= *first_key && (packet->flags & AV_PKT_FLAG_DISCARD) == 0)
      times_s.push_back(static_cast<double>(packet->pts) * av_q2d((*video)->time_base));
  }
  av_packet_free(&packet);
  std::sort(times_s.begin(), times_s.end());
  if (!has_all || times_s.empty() || std::adjacent_find(times_s.begin(), times_s.end()) != times_s.end()) return {};
  const double start_s = times_s.front();
  for (double& time_s : times_s) time_s -= start_s;
  return times_s;
}

class OpenCvVideo final : public Video {
 public:
  // An absolute path is never taken for a URL.
  explicit OpenCvVideo(const std::string& path) : capture_(std::filesystem::absolute(path), cv::CAP_FFMPEG) {
    capture_.set(cv::CAP_PROP_ORIENTATION_AUTO, 0);
    AVFormatContext* file = nullptr;
    if (!is_open() || avformat_open_input(&file, std::filesystem::absolute(path).c_str(), nullptr, nullptr) != 0)
      return;
    turns_ = clockwise_quarter_turns(file);
    times_s_ = presentation_times_s(file);
    avformat_close_input(&file);
  }

  bool is_open() const { return capture_.isOpened(); }
  double frame_rate() const override { return capture_.get(cv::CAP_PROP_FPS); }
  const std::vector<double>& times_s() const override { return times_s_; }
  int quarter_turns() const override { return turns_; }

  bool next(GreyImage& image) override {
    if (!capture_.read(colour_)) return false;
    cv::cvtColor(colour_, wrap(image, colour_.size()), cv::COLOR_BGR2GRAY);
    return true;
  }

 private:
  cv::VideoCapture capture_;
  int turns_ = 0;
  std::vector<double> times_s_;
  cv::Mat colour_;
};

class OpenCvMedia final : public Media {
 public:
  OpenCvMedia() {
    cv::utils::logging::setLogLevel(cv::utils::logging::LOG_LEVEL_SILENT);
    ::setenv("OPENCV_FFMPEG_LOGLEVEL", "-8", 0);
  }

  bool read_image(const std::string& path, GreyImage& image) const override {
    try {
      const cv::Mat grey = cv::imread(path, cv::IMREAD_GRAYSCALE | cv::IMREAD_IGNORE_ORIENTATION);
      if (!grey.empty()) grey.copyTo(wrap(image, grey.size()));
      return !grey.empty();
    } catch (const cv::Exception&) {
      return false;
    }
  }

  std::unique_ptr<Video> open_video(const std::string& path) const override {
    auto video = std::make_unique<OpenCvVideo>(path);
    return video->is_open() ? std::move(video) : nullptr;
  }

  // OpenCV obeys the tag but does not give it, so two thumbnails are compared.
  int quarter_turns_of_image(const std::string& path) const override {
    try {
      const cv::Mat shown = cv::imread(path, cv::IMREAD_REDUCED_GRAYSCALE_8);
      cv::Mat turned = cv::imread(path, cv::IMREAD_REDUCED_GRAYSCALE_8 | cv::IMREAD_IGNORE_ORIENTATION);
      for (int turns = 0; turns < 4 && !shown.empty(); ++turns) {
        if (turned.size() == shown.size() && cv::norm(turned, shown, cv::NORM_INF) == 0.0) return turns;
        cv::rotate(turned.clone(), turned, cv::ROTATE_90_CLOCKWISE);
      }
      return 0;
    } catch (const cv::Exception&) {
      return 0;
    }
  }

  std::string to_jpeg(const GreyView& image, const std::vector<Annotation>& annotations) const override {
    cv::Mat picture;
    cv::cvtColor(cv::Mat(image.height, image.width, CV_8UC1, const_cast<std::uint8_t*>(image.pixels), image.stride),
                 picture, cv::COLOR_GRAY2BGR);
    for (const Annotation& annotation : annotations) annotate(picture, annotation);
    std::vector<uchar> bytes;
    cv::imencode(".jpg", picture, bytes);
    return {bytes.begin(), bytes.end()};
  }
};

}  // namespace

const Media* tellonav_media() {
  static const OpenCvMedia kMedia;
  return &kMedia;
}

}  // namespace tellonav
