#include "experiments/plots.h"

#include <fmt/core.h>

#include "mapping/drawing/canvas.h"

namespace tellonav::experiments {
namespace {

using mapping::Canvas;
using mapping::Point;

struct Pen {
  mapping::Colour colour;
  double width;
  bool dashed;
};

/// The four that solve one relaxation lie on one another in the error plots, so the first is drawn widest.
Pen pen_of(const std::string& method) {
  static const std::map<std::string, Pen> kPens{
      {"NPnP", {0xE41A1C, 4.0, false}},        {"NPnP refined", {0x000000, 2.5, false}},
      {"NPnP barrier", {0xFF9D00, 2.0, true}}, {"NPnP paper", {0x8B0000, 1.5, true}},
      {"SDP", {0xF781BF, 1.2, false}},         {"EPnP", {0x1F78B4, 1.5, false}},
      {"EPnP + GN", {0x56C4F5, 1.5, true}},    {"DLS", {0x33A02C, 1.5, true}},
      {"RPnP", {0x984EA3, 1.5, false}},        {"DLT", {0x888888, 1.5, false}},
      {"LHM", {0xA65628, 1.5, false}},         {"SQPnP", {0x009E8E, 1.5, false}},
      {"IPPE", {0xB5B800, 1.5, false}},        {"UPnP", {0x3030E0, 1.5, true}}};
  return kPens.at(method);
}

/// On a logarithmic scale, since the methods span decades.
void draw_panel(Canvas& canvas, const Point& corner, const Results& results, const std::string& across,
                const std::string& title, const std::function<std::vector<double>(const std::string&)>& curve_of) {
  std::vector<std::vector<Point>> curves;
  Eigen::AlignedBox2d range;
  for (const Method* method : results.methods) {
    std::vector<Point>& curve = curves.emplace_back();
    for (const double value : curve_of(method->name))
      range.extend(curve.emplace_back(static_cast<double>(curve.size()), std::log10(std::max(value, 1e-9))));
  }
  double least_end = range.max().y();
  for (const auto& curve : curves) least_end = std::min(least_end, curve.back().y());
  range.min().y() = std::floor(std::max(range.min().y(), least_end - (curves[0].size() > kMaxNoisePx + 1 ? 1.5 : 3.0)));
  range.max().y() = std::ceil(range.max().y());
  const mapping::Chart chart{{corner, corner + Point(400, 270)}, range};
  chart.draw_axes(canvas, across, title, true);
  for (std::size_t i = 0; i < curves.size(); ++i) {
    std::erase_if(curves[i], [&](const Point& p) { return p.y() < range.min().y(); });
    const Pen pen = pen_of(results.methods[i]->name);
    canvas.line(chart.at(curves[i]), pen.colour, pen.width, pen.dashed);
  }
}

/// A failure adds nothing.
std::vector<double> running_sums(const Outcomes& outcomes, double Outcome::*measure, std::size_t views) {
  const std::size_t repeats = outcomes.size() / views;
  std::vector<double> sums(views);
  double sum = 0.0;
  for (std::size_t i = 0; i < outcomes.size(); ++i)
    sums[i / repeats] = sum += outcomes[i].*measure / static_cast<double>(repeats);
  return sums;
}

}  // namespace

void plot_errors(const std::string& path, const Results& results) {
  const Dataset& dataset = *results.dataset;
  Canvas canvas(path, {1500, dataset.rendered ? 1160 : 460});
  canvas.text({20, 28}, dataset.description, 16);
  double x = 20.0;
  for (const Method* method : results.methods) {
    const Pen pen = pen_of(method->name);
    canvas.line({{x, 52}, {x + 26, 52}}, pen.colour, pen.width, pen.dashed);
    x += 48 + canvas.text({x + 31, 56}, method->name, 12);
  }
  Point corner(80, 110);
  for (const auto& column : {std::pair(&Outcome::position_error, fmt::format("position error, {}", dataset.unit)),
                             {&Outcome::angle_error_deg, "angle error, degrees"},
                             {&Outcome::time_us, "time, microseconds"}}) {
    const auto sums = [&](const ByMethod& outcomes) {
      return
          [&](const std::string& name) { return running_sums(outcomes.at(name), column.first, dataset.views.size()); };
    };
    draw_panel(canvas, corner, results, "frame", "Summed " + column.second, sums(results.plain));
    if (dataset.rendered) {
      draw_panel(canvas, corner + Point(0, 350), results, "frame", "With 10 px of noise: summed " + column.second,
                 sums(results.noisiest));
      draw_panel(canvas, corner + Point(0, 700), results, "added noise, px", "Mean " + column.second,
                 [&](const std::string& name) {
                   std::vector<double> means;
                   means.reserve(results.sweep.size());
                   for (const ByMethod& level : results.sweep) means.push_back(level.at(name).mean(column.first));
                   return means;
                 });
    }
    corner.x() += 495;
  }
  canvas.save();
}

void plot_trajectory(const std::string& path, const Results& results) {
  std::vector<Point> truth;
  Eigen::AlignedBox2d range;
  for (const Dataset::View& view : results.dataset->views)
    range.extend(truth.emplace_back(view.world_T_camera.translation().head<2>()));
  range = {range.min() - Point(0.2, 0.2), range.max() + Point(0.2, 0.2)};
  const auto chart = mapping::Chart::to_scale({Point(70, 70), Point(770, 640)}, range);
  Canvas canvas(path, {800, chart.page.max().y() + 50});
  canvas.text({20, 28}, "Rendered \"" + results.dataset->name + "\": the true path (grey) and NPnP's poses (red)", 16);
  chart.draw_axes(canvas, "x, m", "y, m");
  canvas.line(chart.at(truth), 0xB8C0C8, 5.0);
  for (const Outcome& outcome : results.plain.at("NPnP"))
    canvas.dot(chart.at(Point(outcome.answer->world_T_camera.translation().head<2>())), 1.6, pen_of("NPnP").colour);
  canvas.save();
}

}  // namespace tellonav::experiments
