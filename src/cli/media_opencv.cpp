#include <cstdlib>
#include <filesystem>
#include <opencv2/core/utils/logger.hpp>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>
#include <opencv2/videoio.hpp>

#include "cli/media.h"

namespace tellonav::cli {
namespace {

cv::Mat wrap(GreyImage& image, cv::Size size) {
  image.resize(size.width, size.height);
  return {size, CV_8UC1, image.pixels.data()};
}

class OpenCvVideo final : public Video {
 public:
  // An absolute path is never taken for a URL.
  explicit OpenCvVideo(const std::string& path) : capture_(std::filesystem::absolute(path), cv::CAP_FFMPEG) {}

  bool is_open() const { return capture_.isOpened(); }
  double frame_rate() const override { return capture_.get(cv::CAP_PROP_FPS); }

  bool next(GreyImage& image) override {
    if (!capture_.read(colour_)) return false;
    cv::cvtColor(colour_, wrap(image, colour_.size()), cv::COLOR_BGR2GRAY);
    return true;
  }

 private:
  cv::VideoCapture capture_;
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
      const cv::Mat grey = cv::imread(path, cv::IMREAD_GRAYSCALE);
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
};

}  // namespace

const Media* tellonav_media() {
  static const OpenCvMedia kMedia;
  return &kMedia;
}

}  // namespace tellonav::cli
