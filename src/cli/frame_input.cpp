#include "cli/frame_input.h"

#include <dlfcn.h>

#include <algorithm>
#include <cstring>
#include <set>

#include "camera/frame_source.h"
#include "camera/y4m.h"
#include "cli/commands.h"
#include "cli/media.h"
#include "config/text_file.h"

namespace tellonav::cli {
namespace {

namespace fs = std::filesystem;

constexpr int kMostSidePx = 16384;

const Media& media(const std::string& for_file) {
  static void* const kModule = ::dlopen((install_prefix() / "lib/tellonav/media.so").c_str(), RTLD_LAZY);
  if (kModule == nullptr) {
    throw InputError(for_file +
                     ": this tellonav reads only .y4m, because it has no lib/tellonav/media.so. Convert the "
                     "file with: ffmpeg -i INPUT -pix_fmt gray OUTPUT.y4m");
  }
  return *reinterpret_cast<decltype(&tellonav_media)>(::dlsym(kModule, "tellonav_media"))();
}

std::string extension_of(const fs::path& path) { return lower_case(path.extension().string()); }

bool is_image_name(const fs::path& path) {
  static const std::set<std::string> kExtensions{".jpg", ".jpeg", ".png",  ".pgm", ".ppm",
                                                 ".bmp", ".tif",  ".tiff", ".webp"};
  return kExtensions.contains(extension_of(path));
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
    std::vector<std::string> images;
    for (const fs::directory_entry& entry : fs::directory_iterator(input, error)) {
      if (is_image_name(entry.path()) && !entry.path().filename().string().starts_with('.'))
        images.push_back(entry.path());
    }
    if (images.empty()) throw InputError(input + ": there are no images in this folder. Name the files themselves.");
    std::sort(images.begin(), images.end(),
              [](const std::string& a, const std::string& b) { return ::strverscmp(a.c_str(), b.c_str()) < 0; });
    files.insert(files.end(), images.begin(), images.end());
  }
  return files;
}

class Player {
 public:
  explicit Player(const std::function<void(const InputFrame&)>& visit) : visit_(&visit) {}

  void play(const std::string& path) {
    std::error_code error;
    if (extension_of(path) == ".y4m" || fs::is_fifo(path, error)) {
      Y4mReader reader = open_y4m_file(path);
      play_video(path, reader);
    } else if (media(path).read_image(path, image_)) {
      show(path, start_s_++, false);
    } else if (const auto video = is_image_name(path) ? nullptr : media(path).open_video(path)) {
      play_video(path, *video);
    } else {
      throw InputError(path + ": this is not an image or a video that can be read. Check that it is whole.");
    }
  }

 private:
  template <typename Reader>
  void play_video(const std::string& path, Reader& reader) {
    const double frame_rate = reader.frame_rate() > 0.0 ? reader.frame_rate() : 30.0;
    int count = 0;
    for (; reader.next(image_); ++count) show(path, start_s_ + count / frame_rate, count > 0);
    if (count == 0) throw InputError(path + ": this video has no frames. Record it again.");
    start_s_ += count / frame_rate;
  }

  void show(const std::string& path, double time_s, bool follows_last) {
    if (std::min(image_.width, image_.height) < 16 || std::max(image_.width, image_.height) > kMostSidePx) {
      throw InputError(path + ": the picture must be from 16 to 16384 pixels on each side. Resize it.");
    }
    (*visit_)({path, {image_.view(), time_s, 0.0, index_++}, follows_last});
  }

  const std::function<void(const InputFrame&)>* visit_;
  GreyImage image_;
  double start_s_ = 0.0;
  std::int64_t index_ = 0;
};

}  // namespace

void for_each_frame(const std::vector<std::string>& inputs, const std::function<void(const InputFrame&)>& visit) {
  Player player(visit);
  try {
    for (const std::string& path : expand(inputs)) player.play(path);
  } catch (const CameraError& error) {
    throw InputError(error.what());
  }
}

}  // namespace tellonav::cli
