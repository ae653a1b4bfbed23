// zxing-cpp thresholds a picture before it measures anything. Blur then makes a module of 3 px too thin or too thick by
// a third. So the picture is also sharpened and enlarged, which lets the threshold find edges to half a pixel.
#include "rounds/code_reader.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>

#include "camera/file_descriptor.h"
#include "config/json_values.h"
#include "rounds/journal_lines.h"

namespace tellonav {
namespace {

/// An unsharp mask, and then bilinear interpolation. Pixel (2x, 2y) of the result is pixel (x, y).
GreyImage sharpened_and_doubled(const GreyView& image) {
  GreyImage large;
  large.resize(2 * image.width - 1, 2 * image.height - 1);
  for (int y = 0; y < image.height; ++y) {
    const std::uint8_t* above = image.row(std::max(y - 1, 0));
    const std::uint8_t* row = image.row(y);
    const std::uint8_t* below = image.row(std::min(y + 1, image.height - 1));
    std::uint8_t* out = &large.pixels[std::size_t{2} * y * large.width];
    for (std::ptrdiff_t x = 0; x < image.width; ++x) {
      const int around = row[std::max<std::ptrdiff_t>(x - 1, 0)] +
                         row[std::min<std::ptrdiff_t>(x + 1, image.width - 1)] + above[x] + below[x];
      out[2 * x] = static_cast<std::uint8_t>(std::clamp(3 * row[x] - around / 2, 0, 255));
      if (x > 0) out[2 * x - 1] = static_cast<std::uint8_t>((out[2 * x - 2] + out[2 * x] + 1) / 2);
    }
    for (std::ptrdiff_t x = 0; x < large.width && y > 0; ++x)
      out[x - large.width] = static_cast<std::uint8_t>((out[x - std::ptrdiff_t{2} * large.width] + out[x] + 1) / 2);
  }
  return large;
}

using Point = Eigen::Vector2f;

Point corner_of(const Code& code, std::size_t index) { return {code.corners[index][0], code.corners[index][1]}; }

/// The pixels of a line. Where it leaves the picture, those of the edge stand in.
std::vector<std::uint8_t*> pixels_along(GreyImage& image, const Point& from, const Point& step, int count) {
  std::vector<std::uint8_t*> pixels;
  pixels.reserve(count);
  for (int i = 0; i < count; ++i) {
    const Point at = from + static_cast<float>(i) * step;
    pixels.push_back(&image.pixels[std::clamp<long>(std::lround(at.y()), 0, image.height - 1) * image.width +
                                   std::clamp<long>(std::lround(at.x()), 0, image.width - 1)]);
  }
  return pixels;
}

/// With no mean, and a length of 1.
Eigen::VectorXf profile_of(const std::vector<std::uint8_t*>& pixels) {
  Eigen::VectorXf levels(pixels.size());
  for (int i = 0; i < levels.size(); ++i) levels[i] = *pixels[i];
  return (levels.array() - levels.mean()).matrix().normalized();
}

/// Follows the bars to both of their ends, which become its corners, and paints them out so that the next can be found.
void take_barcode(GreyImage& image, Code& code) {
  constexpr float kMinCorrelation = 0.5F;  // A guess.
  const Point start = 0.5F * (corner_of(code, 0) + corner_of(code, 3));
  const Point span = 0.5F * (corner_of(code, 1) + corner_of(code, 2)) - start;
  const int count = 2 + static_cast<int>(span.norm());
  const Point along = span / (count - 1);
  const Eigen::VectorXf bars = profile_of(pixels_along(image, start, along, count));
  std::vector<Point> lines{start};
  std::array<Point, 2> ends{start, start};
  for (std::size_t side = 0; side < 2; ++side) {
    const Point across = (side == 0 ? -1.0F : 1.0F) * Point(-along.y(), along.x());
    for (float best = 1.0F; best > kMinCorrelation && (ends[side] - start).norm() < span.norm();) {
      const Point next = ends[side] + across;
      best = 0.0F;
      const Eigen::AlignedBox2f picture(Point::Zero(), Point(image.width - 1, image.height - 1));
      if (!picture.contains(Point(next + 0.5F * span))) break;
      for (const float slant : {0.0F, -1.0F, 1.0F}) {
        const float correlation = bars.dot(profile_of(pixels_along(image, next + slant * along, along, count)));
        if (correlation > std::max(best, kMinCorrelation)) ends[side] = next + slant * along;
        best = std::max(best, correlation);
      }
      lines.insert(lines.end(), {ends[side], ends[side] + across, ends[side] + 2.0F * across});
    }
  }
  for (const Point& line : lines) {
    for (std::uint8_t* pixel : pixels_along(image, line, along, count)) *pixel = 255;
  }
  const std::array<Point, 4> corners{ends[0], ends[0] + span, ends[1] + span, ends[1]};
  for (std::size_t i = 0; i < corners.size(); ++i) code.corners[i] = {corners[i].x(), corners[i].y()};
}

/// `scale` turns the picture's pixels into the frame's.
void add_codes(GreyImage image, float scale, std::vector<Code>& codes) {
  constexpr int kMaxBarcodes = 40;
  std::vector<Code> found = codec().find_codes(image.view(), false);
  for (int i = 0; i < kMaxBarcodes; ++i) {
    const std::vector<Code> barcode = codec().find_codes(image.view(), true);
    if (barcode.empty()) break;
    take_barcode(image, found.emplace_back(barcode[0]));
  }
  const auto middle_of = [](const Code& code) -> Point { return 0.5F * (corner_of(code, 0) + corner_of(code, 2)); };
  for (Code& code : found) {
    for (auto& corner : code.corners) corner = {scale * corner[0], scale * corner[1]};
    const auto is_same = [&](const Code& other) {
      return other.text == code.text &&
             (middle_of(other) - middle_of(code)).norm() < 0.5F * (corner_of(code, 0) - corner_of(code, 1)).norm();
    };
    if (std::none_of(codes.begin(), codes.end(), is_same)) codes.push_back(std::move(code));
  }
}

[[noreturn]] void run_child(const GreyView& image, int output) noexcept {
  constexpr int kMaxInheritedFiles = 256;
  constexpr unsigned kMaxSeconds = 600;
  // It must neither outlive a daemon that crashes, nor hold the ports that the next one needs.
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, SIG_IGN);
  for (int file = STDERR_FILENO + 1; file < kMaxInheritedFiles; ++file) {
    if (file != output) ::close(file);
  }
  ::alarm(kMaxSeconds);
  const std::string text = to_text(codes_json(find_codes_here(image)));
  ::_exit(::write(output, text.data(), text.size()) == std::ssize(text) ? 0 : 1);
}

}  // namespace

std::vector<Code> find_codes_here(const GreyView& image) {
  std::vector<Code> codes;
  add_codes(sharpened_and_doubled(image), 0.5F, codes);
  GreyImage plain;
  plain.assign(image);
  add_codes(std::move(plain), 1.0F, codes);
  return codes;
}

std::vector<Code> read_codes(const GreyView& image) {
  codec().require_codes();  // A child of a program with threads must not load it.
  std::array<int, 2> ends{-1, -1};
  const pid_t child = ::pipe2(ends.data(), O_CLOEXEC) == 0 ? ::fork() : -1;
  if (child == 0) run_child(image, ends[1]);
  const FileDescriptor input(ends[0]);
  ::close(ends[1]);
  if (child < 0) throw std::runtime_error("there is no memory to read labels. Close another program.");
  std::string text;
  std::array<char, 4096> chunk{};
  for (ssize_t got = 0; (got = ::read(input.get(), chunk.data(), chunk.size())) > 0 || (got < 0 && errno == EINTR);)
    text.append(chunk.data(), std::max<ssize_t>(got, 0));
  ::waitpid(child, nullptr, 0);
  const nlohmann::json codes = nlohmann::json::parse(text, nullptr, false);
  return codes.is_array() ? codes_from(codes) : std::vector<Code>();
}

}  // namespace tellonav
