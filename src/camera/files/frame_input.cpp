#include "camera/files/frame_input.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <fstream>
#include <set>
#include <utility>

#include "camera/frame_source.h"
#include "camera/installed.h"
#include "camera/y4m.h"

namespace tellonav {
namespace {

namespace fs = std::filesystem;

constexpr int kMaxSidePx = 16384;
constexpr double kTimeRoundingS = 0.001;  // Matroska stores times in milliseconds.
constexpr std::size_t kMaxNamesShown = 3;
constexpr const char* kConvertPictures = "Convert pictures of other formats, such as HEIC or raw, to JPEG or PNG.";

std::string extension_of(const fs::path& path) { return lower_case(path.extension().string()); }

bool is_image_name(const fs::path& path) {
  static const std::set<std::string> kExtensions{".jpg",  ".jpeg", ".png",  ".pgm", ".ppm", ".bmp", ".tif",
                                                 ".tiff", ".webp", ".jfif", ".jpe", ".pnm", ".jp2"};
  return kExtensions.contains(extension_of(path));
}

bool comes_before(const std::string& a, const std::string& b) { return ::strverscmp(a.c_str(), b.c_str()) < 0; }

std::string first_bytes_of(const fs::path& path) {
  std::string bytes(512, ' ');
  if (std::error_code error; fs::is_regular_file(path, error))
    std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  return bytes;
}

/// By its content, since a transfer may rename it. A video decoder could give one of its tiles as the picture.
bool is_heif(const fs::path& path) {
  const std::string type = first_bytes_of(path).substr(4, 8);
  return type.starts_with("ftyphei") || type.starts_with("ftyphev") || type == "ftypmif1" || type == "ftypmsf1";
}

/// Any file that is not text may be a picture, so none is left out silently.
std::vector<std::string> images_in(const std::string& folder) {
  std::vector<std::string> images;
  std::vector<std::string> others;
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename();
    if (name.starts_with('.')) continue;
    if (is_image_name(name)) {
      images.push_back(entry.path());
    } else if (first_bytes_of(entry.path()).find('\0') != std::string::npos) {
      others.push_back(printable(name));
    }
  }
  std::sort(images.begin(), images.end(), comes_before);
  std::sort(others.begin(), others.end(), comes_before);
  if (!others.empty()) {
    const std::size_t count = others.size();
    others.resize(std::min(count, kMaxNamesShown));
    const std::string message =
        fmt::format("{}: {} of its files cannot be read as images ({}{}). {} Name a video itself.", folder, count,
                    fmt::join(others, ", "), count > others.size() ? ", ..." : "", kConvertPictures);
    if (images.empty()) throw InputError(message);
    fmt::print(stderr, "warning: {}\n", message);
  }
  if (images.empty()) throw InputError(folder + ": there are no images in this folder. Name the files themselves.");
  return images;
}

std::vector<std::string> expand(const std::vector<std::string>& inputs) {
  std::vector<std::string> files;
  for (const std::string& input : inputs) {
    std::error_code error;
    if (!fs::exists(input, error)) throw InputError(input + ": no such file or folder. Check the path.");
    if (!fs::is_directory(input, error)) {
      files.push_back(input);
      continue;
    }
    const std::vector<std::string> images = images_in(input);
    files.insert(files.end(), images.begin(), images.end());
  }
  return files;
}

class Player {
 public:
  Player(std::optional<Size> shape, const std::function<void(const InputFrame&)>& visit)
      : shape_(shape), visit_(&visit) {}

  void play(const std::string& path) {
    std::error_code error;
    sensor_mode_.reset();
    if (extension_of(path) == ".y4m" || fs::is_fifo(path, error)) {
      Y4mReader reader = open_y4m_file(path);
      sensor_mode_ = reader.sensor_mode();
      turns_ = 0;
      play_video(path, reader, {});
    } else if (is_heif(path)) {
      throw InputError(path + ": this is a HEIC picture, which cannot be read. Convert it to JPEG or PNG.");
    } else if (media(path).read_image(path, image_)) {
      turns_ = extension_of(path).starts_with(".p") ? 0 : media(path).quarter_turns_of_image(path);  // No tags in .png.
      show(path, 0.0, 0.0, false, false);
      ++start_s_;
      ++steady_start_s_;
    } else if (const auto video = is_image_name(path) ? nullptr : media(path).open_video(path)) {
      turns_ = video->quarter_turns();
      play_video(path, *video, video->times_s());
    } else {
      throw InputError(path + ": this is not an image or a video that can be read. Check that it is whole. " +
                       kConvertPictures);
    }
  }

 private:
  bool lies_across() const { return shape_ && (image_.width > image_.height) != (shape_->width > shape_->height); }

  void turn_image() {
    turned_.resize(image_.height, image_.width);
    auto out = turned_.pixels.begin();
    const GreyView from = image_.view();
    for (int y = 0; y < from.width; ++y) {
      for (int x = 0; x < from.height; ++x)
        *out++ = turns_ == 1 ? from.row(from.height - 1 - x)[y] : from.row(x)[from.width - 1 - y];
    }
  }

  template <typename Reader>
  void play_video(const std::string& path, Reader& reader, const std::vector<double>& times_s) {
    const double frame_rate = reader.frame_rate() > 0.0 ? reader.frame_rate() : 30.0;
    int count = 0;
    double lag_s = 0.0;  // Behind a steady frame rate.
    for (; reader.next(image_); ++count) {
      const double steady_s = count / frame_rate;
      if (count < std::ssize(times_s)) lag_s = times_s[count] - steady_s;
      if (std::abs(lag_s) < kTimeRoundingS) lag_s = 0.0;
      show(path, steady_s + lag_s, steady_s, count > 0, true);
    }
    if (count == 0) throw InputError(path + ": this video has no frames. Record it again.");
    start_s_ += count / frame_rate + lag_s;
    steady_start_s_ += count / frame_rate;
  }

  /// The times count from the start of this file.
  void show(const std::string& path, double time_s, double steady_time_s, bool follows_last, bool from_video) {
    if (std::min(image_.width, image_.height) < 16 || std::max(image_.width, image_.height) > kMaxSidePx) {
      throw InputError(path + ": the picture must be from 16 to 16384 pixels on each side. Resize it.");
    }
    const bool turns = turns_ % 2 == 1 && lies_across();
    if (turns) turn_image();
    const Frame frame{(turns ? turned_ : image_).view(), start_s_ + time_s, 0.0, index_++};
    (*visit_)(
        {path, frame, follows_last, from_video, sensor_mode_, turns ? 0 : turns_, steady_start_s_ + steady_time_s});
  }

  std::optional<Size> shape_;
  const std::function<void(const InputFrame&)>* visit_;
  std::optional<Size> sensor_mode_;
  int turns_ = 0;
  GreyImage image_;
  GreyImage turned_;
  double start_s_ = 0.0;
  double steady_start_s_ = 0.0;
  std::int64_t index_ = 0;
};

}  // namespace

bool is_video(const std::string& input) {
  std::error_code error;
  return !fs::is_directory(input, error) && !is_image_name(input);
}

const Media& media(const std::string& for_file) {
  static const auto* const kMedia = load_module<Media>("media");
  if (kMedia == nullptr) {
    throw InputError(for_file +
                     ": this build has no image codecs, and handles only .y4m. Use a laptop, or convert "
                     "with: ffmpeg -i INPUT -pix_fmt gray OUTPUT.y4m");
  }
  return *kMedia;
}

void for_each_frame(const std::vector<std::string>& inputs, std::optional<Size> shape,
                    const std::function<void(const InputFrame&)>& visit) {
  Player player(shape, visit);
  try {
    for (const std::string& path : expand(inputs)) player.play(path);
  } catch (const CameraError& error) {
    throw InputError(error.what());
  }
}

CalibratedInput::CalibratedInput(const std::string& path) : file_(read_calibration(path)) {
  for (const std::string& note : file_.notes) fmt::print(stderr, "note: {}\n", note);
  for (const std::string& warning : file_.warnings) fmt::print(stderr, "warning: {}\n", warning);
}

void CalibratedInput::for_each_frame(const std::vector<std::string>& inputs,
                                     const std::function<void(const InputFrame&, const Calibration&)>& visit) const {
  const Calibration& written = file_.calibration;
  const Size shape = written.width != 0 ? Size{written.width, written.height}
                                        : Size{static_cast<int>(written.cx), static_cast<int>(written.cy)};
  Size last_size;
  tellonav::for_each_frame(inputs, shape, [&](const InputFrame& input) {
    if (input.sensor_mode && file_.sensor_mode && *input.sensor_mode != *file_.sensor_mode) {
      throw InputError(fmt::format("{}: {} Calibrate in the mode of this recording.", input.source,
                                   describe_other_mode(*file_.sensor_mode, *input.sensor_mode)));
    }
    const Size size{input.frame.image.width, input.frame.image.height};
    const auto fitted = resized(written, size.width, size.height);
    if (!fitted) throw InputError(input.source + ": " + describe_mismatch(written, size));
    if (std::exchange(last_size, size) != size && written.width != size.width) {
      fmt::print(stderr, "{}: {}\n", input.source, describe_resize(written, size));
    }
    visit(input, *fitted);
  });
}

}  // namespace tellonav
