#include "camera/y4m.h"

#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <sstream>

#include "camera/frame_source.h"

namespace tellonav {
namespace {

constexpr std::size_t kLongestLine = 1024;
constexpr int kMinSidePx = 16;
constexpr int kMaxSidePx = 8192;
constexpr const char* kConvert = "Convert the video with: ffmpeg -i INPUT -pix_fmt gray OUTPUT.y4m";

/// Zero unless all of `text` is a number.
int to_int(std::string_view text) {
  int value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  return error == std::errc() && end == text.end() ? value : 0;
}

}  // namespace

Y4mReader::Y4mReader(std::string name, Read read) : name_(std::move(name)), read_(std::move(read)) {
  line_.reserve(kLongestLine);
  if (!read_line() || !line_.starts_with("YUV4MPEG2 ")) fail(std::string("this is not a y4m stream. ") + kConvert);
  std::string colour_space = "420";
  std::istringstream words(line_.substr(line_.find(' ')));
  for (std::string word; words >> word;) {
    const std::string_view value = std::string_view(word).substr(1);
    if (word[0] == 'W') width_ = to_int(value);
    if (word[0] == 'H') height_ = to_int(value);
    if (word[0] == 'C') colour_space = value;
    if (const std::size_t by = value.find('x'); word.starts_with("Xsensor_mode=") && by != std::string_view::npos) {
      const Size mode{to_int(value.substr(0, by).substr(value.find('=') + 1)), to_int(value.substr(by + 1))};
      if (std::min(mode.width, mode.height) >= kMinSidePx) sensor_mode_ = mode;
    }
    if (const std::size_t colon = value.find(':'); word[0] == 'F' && colon != std::string_view::npos) {
      const double frames = to_int(value.substr(0, colon));
      const double seconds = to_int(value.substr(colon + 1));
      if (frames > 0 && seconds > 0) frame_rate_ = frames / seconds;  // 0:0 means unknown.
    }
  }
  if (std::min(width_, height_) < kMinSidePx || std::max(width_, height_) > kMaxSidePx) {
    fail("the header needs a width and a height from 16 to 8192 pixels. " + std::string(kConvert));
  }
  if (frame_rate_ < 0.01) fail("the header's frame rate is under one frame in 100 s. " + std::string(kConvert));
  chroma_size_ = chroma_size_of(colour_space);
}

Size Y4mReader::chroma_size_of(std::string_view colour_space) const {
  if (colour_space == "mono") return {};
  if (colour_space == "420" || colour_space == "420jpeg" || colour_space == "420mpeg2" || colour_space == "420paldv")
    return {(width_ + 1) / 2, 2 * ((height_ + 1) / 2)};
  if (colour_space == "422") return {(width_ + 1) / 2, 2 * height_};
  if (colour_space == "444") return {width_, 2 * height_};
  fail(std::string("the colour space is not 8-bit mono, 4:2:0, 4:2:2 or 4:4:4. ") + kConvert);
}

void Y4mReader::fail(const std::string& message) const { throw CameraError(name_ + ": " + message); }

bool Y4mReader::read_line() {
  line_.clear();
  for (std::uint8_t byte = 0; line_.size() < kLongestLine && read_(&byte, 1) == 1; line_ += static_cast<char>(byte)) {
    if (byte == '\n') return true;
  }
  return false;
}

bool Y4mReader::read_fully(std::uint8_t* bytes, std::size_t size) {
  for (std::size_t got = 0; size > 0; bytes += got, size -= got) {
    got = read_(bytes, size);
    if (got == 0) return false;
  }
  return true;
}

bool Y4mReader::next(GreyImage& image, GreyImage& chroma) {
  const bool whole_line = read_line();
  if (!whole_line && line_.empty()) return false;
  if (whole_line && !line_.starts_with("FRAME")) {
    fail("frame " + std::to_string(frames_) +
         " does not start with FRAME: the header's size or colour space is wrong.");
  }
  image.resize(width_, height_);
  chroma.resize(chroma_size_.width, chroma_size_.height);
  if (!whole_line || !read_fully(image.pixels.data(), image.pixels.size()) ||
      !read_fully(chroma.pixels.data(), chroma.pixels.size())) {
    fail("frame " + std::to_string(frames_) + " is cut short. Record or copy the video again.");
  }
  ++frames_;
  return true;
}

Y4mReader open_y4m_file(const std::string& path) {
  std::FILE* opened = std::fopen(path.c_str(), "rbe");
  if (opened == nullptr) throw CameraError(path + ": " + std::strerror(errno) + ". Check the path.");
  const std::shared_ptr<std::FILE> file(opened, [](std::FILE* f) { std::fclose(f); });
  return {path, [file](std::uint8_t* bytes, std::size_t size) { return std::fread(bytes, 1, size, file.get()); }};
}

std::string y4m_header(int width, int height, double frame_rate, const std::string& parameters) {
  return "YUV4MPEG2 W" + std::to_string(width) + " H" + std::to_string(height) + " F" +
         std::to_string(std::lround(1000.0 * frame_rate)) + ":1000 Ip A1:1 Cmono" + parameters + "\n";
}

std::string y4m_frame(const GreyView& image, const std::string& parameters) {
  std::string frame = "FRAME" + parameters + "\n";
  frame.reserve(frame.size() + static_cast<std::size_t>(image.width) * image.height);
  for (int y = 0; y < image.height; ++y) frame.append(reinterpret_cast<const char*>(image.row(y)), image.width);
  return frame;
}

}  // namespace tellonav
