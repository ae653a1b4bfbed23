#pragma once

#include <Eigen/Geometry>
#include <memory>
#include <string>
#include <vector>

namespace tellonav::mapping {

using Point = Eigen::Vector2d;
using Colour = std::uint32_t;  ///< 0xRRGGBB.

inline constexpr Colour kBlack = 0x000000;
inline constexpr Colour kInk = 0x1F2933;
inline constexpr Colour kGrey = 0x7B8794;

/// A picture or a document, with y down, in pixels or points. It is written whole or not at all.
class Canvas {
 public:
  enum class Align { left, centre, right };

  /// The name's ending chooses PDF, SVG or PNG. Throws InputError for any other.
  Canvas(std::string path, const Point& size);
  ~Canvas();

  void line(const std::vector<Point>& points, Colour colour, double width, bool dashed = false);
  void fill(const std::vector<Point>& polygon, Colour colour);
  /// As one shape, so that no seam shows where they touch.
  void fill_boxes(const std::vector<Eigen::AlignedBox2d>& boxes, Colour colour);
  void dot(const Point& centre, double radius, Colour colour);
  /// `at` is on the baseline. Returns the text's width.
  double text(const Point& at, const std::string& words, double size, Align align = Align::left, Colour colour = kInk);
  /// For a PDF.
  void end_page();
  /// Throws InputError.
  void save();

 private:
  struct State;

  void trace(const std::vector<Point>& points, Colour colour);

  std::unique_ptr<State> state_;
};

/// The corners of a box, and the first again.
std::vector<Point> outline_of(const Eigen::AlignedBox2d& box);

/// A part of a canvas that shows a range of two values, the second upwards.
struct Chart {
  Eigen::AlignedBox2d page;
  Eigen::AlignedBox2d range;

  /// The largest that fits in `page` with both axes at one scale.
  static Chart to_scale(const Eigen::AlignedBox2d& page, const Eigen::AlignedBox2d& range);

  Point at(const Point& value) const;
  std::vector<Point> at(std::vector<Point> values) const;
  /// With `logarithmic`, the second value is the power of ten of what the labels show.
  void draw_axes(Canvas& canvas, const std::string& across, const std::string& title, bool logarithmic = false) const;
};

}  // namespace tellonav::mapping
