#include "mapping/drawing/canvas.h"

#include <cairo-pdf.h>
#include <cairo-svg.h>
#include <fmt/core.h>

#include <filesystem>

#include "config/output_file.h"
#include "config/text_file.h"

namespace tellonav::mapping {
namespace {

cairo_status_t append_bytes(void* bytes, const unsigned char* data, unsigned size) {
  static_cast<std::string*>(bytes)->append(reinterpret_cast<const char*>(data), size);
  return CAIRO_STATUS_SUCCESS;
}

/// 1, 2 or 5 times a power of ten.
double round_step(double least) {
  const double decade = std::pow(10.0, std::floor(std::log10(least)));
  return decade * (least > 5 * decade ? 10 : (least > 2 * decade ? 5 : 2));
}

}  // namespace

struct Canvas::State {
  std::string path;
  std::string kind;
  std::string bytes;
  std::unique_ptr<cairo_surface_t, void (*)(cairo_surface_t*)> surface{nullptr, cairo_surface_destroy};
  std::unique_ptr<cairo_t, void (*)(cairo_t*)> pen{nullptr, cairo_destroy};
};

Canvas::Canvas(std::string path, const Point& size) : state_(std::make_unique<State>()) {
  State& s = *state_;
  s.kind = lower_case(std::filesystem::path(path).extension().string());
  s.path = std::move(path);
  if (s.kind == ".pdf") {
    s.surface.reset(cairo_pdf_surface_create_for_stream(append_bytes, &s.bytes, size.x(), size.y()));
  } else if (s.kind == ".svg") {
    s.surface.reset(cairo_svg_surface_create_for_stream(append_bytes, &s.bytes, size.x(), size.y()));
  } else if (s.kind == ".png") {
    s.surface.reset(
        cairo_image_surface_create(CAIRO_FORMAT_RGB24, static_cast<int>(size.x()), static_cast<int>(size.y())));
  } else {
    throw InputError(s.path +
                     ": this is not a kind of picture that can be written. End the name in .png, .svg or .pdf.");
  }
  s.pen.reset(cairo_create(s.surface.get()));
  cairo_select_font_face(s.pen.get(), "DejaVu Sans", CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_NORMAL);
  cairo_set_line_join(s.pen.get(), CAIRO_LINE_JOIN_ROUND);
  fill_boxes({{Point::Zero(), size}}, 0xFFFFFF);
}

Canvas::~Canvas() = default;

void Canvas::trace(const std::vector<Point>& points, Colour colour) {
  cairo_t* pen = state_->pen.get();
  cairo_set_source_rgb(pen, (colour >> 16U) / 255.0, ((colour >> 8U) & 255U) / 255.0, (colour & 255U) / 255.0);
  cairo_new_path(pen);
  for (const Point& p : points) cairo_line_to(pen, p.x(), p.y());
}

void Canvas::line(const std::vector<Point>& points, Colour colour, double width, bool dashed) {
  trace(points, colour);
  const double dash = 3.0 + 2.0 * width;
  cairo_set_dash(state_->pen.get(), &dash, dashed ? 1 : 0, 0.0);
  cairo_set_line_width(state_->pen.get(), width);
  cairo_stroke(state_->pen.get());
}

void Canvas::fill(const std::vector<Point>& polygon, Colour colour) {
  trace(polygon, colour);
  cairo_fill(state_->pen.get());
}

void Canvas::fill_boxes(const std::vector<Eigen::AlignedBox2d>& boxes, Colour colour) {
  trace({}, colour);
  for (const auto& box : boxes) {
    cairo_rectangle(state_->pen.get(), box.min().x(), box.min().y(), box.sizes().x(), box.sizes().y());
  }
  cairo_fill(state_->pen.get());
}

void Canvas::dot(const Point& centre, double radius, Colour colour) {
  trace({}, colour);
  cairo_arc(state_->pen.get(), centre.x(), centre.y(), radius, 0.0, 2.0 * std::numbers::pi);
  cairo_fill(state_->pen.get());
}

double Canvas::text(const Point& at, const std::string& words, double size, Align align, Colour colour) {
  cairo_text_extents_t extents{};
  cairo_set_font_size(state_->pen.get(), size);
  cairo_text_extents(state_->pen.get(), words.c_str(), &extents);
  trace({at - Point(0.5 * static_cast<int>(align) * extents.x_advance, 0.0)}, colour);
  cairo_show_text(state_->pen.get(), words.c_str());
  return extents.x_advance;
}

void Canvas::end_page() { cairo_show_page(state_->pen.get()); }

void Canvas::save() {
  State& s = *state_;
  if (s.kind == ".png") cairo_surface_write_to_png_stream(s.surface.get(), append_bytes, &s.bytes);
  cairo_surface_finish(s.surface.get());
  if (const cairo_status_t status = cairo_status(s.pen.get()); status != CAIRO_STATUS_SUCCESS) {
    throw std::runtime_error(fmt::format("cannot draw {}: {}.", s.path, cairo_status_to_string(status)));
  }
  write_file(s.path, s.bytes);
}

std::vector<Point> outline_of(const Eigen::AlignedBox2d& box) {
  return {box.min(), {box.max().x(), box.min().y()}, box.max(), {box.min().x(), box.max().y()}, box.min()};
}

Chart Chart::to_scale(const Eigen::AlignedBox2d& page, const Eigen::AlignedBox2d& range) {
  const double scale = page.sizes().cwiseQuotient(range.sizes()).minCoeff();
  return {{page.min(), page.min() + scale * range.sizes()}, range};
}

Point Chart::at(const Point& value) const {
  const Point share = (value - range.min()).cwiseQuotient(range.sizes());
  return page.min() + page.sizes().cwiseProduct(Point(share.x(), 1.0 - share.y()));
}

std::vector<Point> Chart::at(std::vector<Point> values) const {
  for (Point& value : values) value = at(value);
  return values;
}

void Chart::draw_axes(Canvas& canvas, const std::string& across, const std::string& title, bool logarithmic) const {
  for (int axis = 0; axis < 2; ++axis) {
    const bool powers = logarithmic && axis == 1;
    const double step = powers ? 1.0 : round_step(42.0 * range.sizes()[axis] / page.sizes()[axis]);
    for (auto i = std::llround(std::ceil(range.min()[axis] / step)); static_cast<double>(i) * step <= range.max()[axis];
         ++i) {
      Point from = range.min();
      Point to = range.max();
      const double value = from[axis] = to[axis] = static_cast<double>(i) * step;
      canvas.line({at(from), at(to)}, 0xDDE1E6, 0.6);
      canvas.text(at(from) + (axis == 0 ? Point(0, 16) : Point(-6, 4)),
                  fmt::format("{:g}", powers ? std::pow(10.0, value) : value), 11,
                  axis == 0 ? Canvas::Align::centre : Canvas::Align::right, kGrey);
    }
  }
  canvas.line(outline_of(page), kGrey, 0.8);
  canvas.text({page.center().x(), page.max().y() + 33}, across, 12, Canvas::Align::centre);
  canvas.text(page.min() - Point(0, 8), title, 13);
}

}  // namespace tellonav::mapping
