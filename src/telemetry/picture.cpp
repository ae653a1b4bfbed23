#include "telemetry/picture.h"

#include <fmt/core.h>

namespace tellonav {
namespace {

constexpr int kMaxPictureSidePx = 160;
constexpr int kRowsInAStrip = 8;
constexpr std::size_t kOutlineDigits = 19;
constexpr int kViewWidth = 2048;  // Its coordinates run from -1024 to 3071, so a marker may reach out of the frame.

}  // namespace

std::string_view describe_view(const Fix& fix, std::span<char> buffer) {
  if (fix.width == 0 || buffer.size() < kOutlineDigits) return {};
  std::size_t size = 0;
  const auto put = [&](int value) {
    const auto bits = static_cast<unsigned>(std::clamp(value, 0, 4095));
    buffer[size++] = kDigits64[bits / 64];
    buffer[size++] = kDigits64[bits % 64];
  };
  const float scale = kViewWidth / static_cast<float>(fix.width);
  const auto outline = [&](char kind, const Detection& detection) {
    if (size + kOutlineDigits > buffer.size()) return;
    buffer[size++] = kind;
    put(detection.id);
    for (const Pixel& corner : detection.corners) {
      for (const float at : corner) put(static_cast<int>((at + 0.5F) * scale + 0.5F * kViewWidth + 0.5F));
    }
  };
  put(kViewWidth * fix.height / fix.width);
  for (int i = 0; i < fix.found.count; ++i) outline(i < fix.markers ? 'f' : 'r', fix.found.items[i]);
  for (const Detection& detection : fix.expected.all()) outline('e', detection);
  return {buffer.data(), size};
}

void PictureSender::offer(const GreyView& image, double time_s) {
  if (time_s < due_s_) return;
  due_s_ = time_s + 1.0;
  const int step = (std::max(image.width, image.height) + kMaxPictureSidePx - 1) / kMaxPictureSidePx;
  const int width = image.width / step;
  const int height = image.height / step;
  const int near = step / 4;
  const int far = 3 * step / 4;
  for (int top = 0; top < height; top += kRowsInAStrip) {
    char* out =
        fmt::format_to(buffer_.data(), R"({{"timestamp":{:.3f},"picture":{{"width":{},"height":{},"row":{},"grey":")",
                       time_s, width, height, top);
    for (int y = top; y < std::min(top + kRowsInAStrip, height); ++y) {
      const std::uint8_t* upper = image.row(y * step + near);
      const std::uint8_t* lower = image.row(y * step + far);
      for (int x = 0; x < width * step; x += step)
        *out++ = kDigits64[(upper[x + near] + upper[x + far] + lower[x + near] + lower[x + far]) / 16];
    }
    send_({buffer_.data(), std::copy_n("\"}}", 3, out)});
  }
}

}  // namespace tellonav
