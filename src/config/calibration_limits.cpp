#include "config/calibration_limits.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace tellonav {
namespace {

// The principal point's distance from the middle, as a share of the image's side. Both are guesses. A crop of the
// sensor can move it far; a wrong image size moves it by a sixth or more.
constexpr double kUnusualOffset = 0.15;
constexpr double kImpossibleOffset = 0.42;
// With no image size, a principal point is in the corner if it is under both of these from an edge. They are guesses.
constexpr double kCornerPx = 100.0;
constexpr double kCornerOfFocal = 0.05;   // A field of view of 6 degrees.
constexpr double kMaxSideOfFocal = 10.0;  // A pinhole's field of view of 157 degrees, or a fisheye's of 570.
constexpr double kMaxPixelAspect = 2.5;   // Binning in one direction, or one field of a video, gives 2.

constexpr const char* kCentreRemedy =
    "Give it in pixels from the top left corner, not as an offset from the middle or a share of the width, or export "
    "the calibration in OpenCV's format.";

}  // namespace

LensFindings judge_lens(const Calibration& calibration) {
  const Calibration& c = calibration;
  const std::string centre = fmt::format("the principal point ({:g}, {:g})", c.cx, c.cy);
  if (std::max(c.fx, c.fy) > kMaxPixelAspect * std::min(c.fx, c.fy)) {
    return {fmt::format("the focal lengths {:g} and {:g} are too unlike for one lens. The order is fx, fy, cx, cy.",
                        c.fx, c.fy)};
  }
  if (std::max(1.0 * c.width, 2.0 * c.cx) > kMaxSideOfFocal * c.fx) {
    return {fmt::format("a focal length of {:g} is too short for so wide an image. Give it in pixels, not millimetres.",
                        c.fx)};
  }
  if (c.width == 0) {
    if (c.cx == 0.0 && c.cy == 0.0)
      return {.unusual = centre + " is right only for pixels that are counted from the middle of the image."};
    if (std::min(c.cx, c.cy) >= std::min(kCornerPx, kCornerOfFocal * c.fx)) return {};
    return {fmt::format("{} is at the edge of any image, where no lens has it. {}", centre, kCentreRemedy)};
  }
  const double offset = std::max(std::abs(c.cx / c.width - 0.5), std::abs(c.cy / c.height - 0.5));
  if (offset > kImpossibleOffset) {
    return {fmt::format("{} is {} the {}x{} image, where no lens has it. Check the image size. {}", centre,
                        offset >= 0.5 ? "outside" : "at the edge of", c.width, c.height, kCentreRemedy)};
  }
  if (offset <= kUnusualOffset) return {};
  return {.unusual = fmt::format("{} is far from the middle of the {}x{} image. Unless the image is cropped, check its "
                                 "size, and that the width comes first.",
                                 centre, c.width, c.height)};
}

}  // namespace tellonav
