#include "sim/flight_plot.h"

#include <fmt/core.h>

#include <algorithm>

namespace tellonav::sim {
namespace {

using Eigen::AlignedBox2d;
using Eigen::Vector2d;

AlignedBox2d flown_area(const Route& route, const std::vector<TruthSample>& truth) {
  AlignedBox2d area;
  for (const Waypoint& waypoint : route.waypoints) area.extend(waypoint.position.head<2>());
  for (const TruthSample& sample : truth) area.extend(sample.position.head<2>());
  return area;
}

/// The outlines of the furniture and the keep-out boxes, from above. Carpets and panels on the ceiling are left out.
std::vector<std::vector<Vector2d>> obstacle_outlines(const Setup& setup) {
  std::vector<std::vector<Vector2d>> outlines;
  const auto add = [&](const Eigen::AlignedBox3d& box, const Pose& map_T_box) {
    if (box.sizes().z() < 0.02) return;
    std::vector<Vector2d>& outline = outlines.emplace_back();
    for (const int corner : {0, 1, 3, 2, 0})
      outline.emplace_back((map_T_box * box.corner(static_cast<Eigen::AlignedBox3d::CornerType>(corner))).head<2>());
  };
  if (const auto& room = setup.config.simulated_room) {
    for (const SimulatedRoom::Thing& thing : room->furniture) add(thing.box, room->room_T_map.inverse());
  }
  if (const auto& obstacles = setup.world.obstacles) {
    for (const Eigen::AlignedBox3d& box : obstacles->keep_out()) add(box, Pose::Identity());
  }
  return outlines;
}

/// Maps an area, y up, onto a panel of the picture, y down.
struct Panel {
  Vector2d origin;  // Of the area's top left corner, in the picture.
  Vector2d scale;
  AlignedBox2d area;

  Vector2d at(const Vector2d& p) const {
    return origin + scale.cwiseProduct(Vector2d(p.x() - area.min().x(), area.max().y() - p.y()));
  }

  std::string line(const std::vector<Vector2d>& points, std::string_view style) const {
    std::string svg = fmt::format(R"(<polyline fill="none" stroke-linejoin="round" {} points=")", style);
    for (const Vector2d& p : points) svg += fmt::format("{:.1f},{:.1f} ", at(p).x(), at(p).y());
    return svg + "\"/>\n";
  }

  std::string label(const Vector2d& p, const Vector2d& nudge, std::string_view text,
                    std::string_view anchor = "middle") const {
    const Vector2d place = at(p) + nudge;
    return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\">{}</text>\n", place.x(), place.y(), anchor,
                       text);
  }

  std::string grid(std::string_view x_name, std::string_view y_name) const {
    std::string svg;
    for (int axis = 0; axis < 2; ++axis) {
      double step = 0.5;
      for (int i = 0; step * scale[axis] < 36.0; ++i) step *= i % 3 == 2 ? 2.5 : 2.0;
      for (auto i = static_cast<long long>(std::ceil(area.min()[axis] / step));
           static_cast<double>(i) * step <= area.max()[axis]; ++i) {
        Vector2d from = area.min();
        Vector2d to = area.max();
        from[axis] = to[axis] = static_cast<double>(i) * step;
        svg += line({from, to}, R"(stroke="#e4e4e4")");
        svg += label(from, axis == 0 ? Vector2d(0, 16) : Vector2d(-6, 4), fmt::format("{:g}", from[axis]),
                     axis == 0 ? "middle" : "end");
      }
    }
    return svg + label({area.center().x(), area.min().y()}, {0, 34}, x_name) +
           label({area.min().x(), area.max().y()}, {-30, -8}, y_name, "start");
  }
};

constexpr const char* kRouteStyle = R"(stroke="#9aa5b1" stroke-width="6")";
constexpr const char* kFlownStyle = R"(stroke="#d1495b" stroke-width="1.6")";
constexpr const char* kFenceStyle = R"(stroke="#e0a030" stroke-width="1.5" stroke-dasharray="6 4")";
constexpr const char* kObstacleStyle = R"(stroke="#7a5c3e" stroke-width="2.5")";
constexpr const char* kMarkerStyle = R"(stroke="#1f2933" stroke-width="4")";

/// Each on the outer side of its place; those that share a place share a label.
std::string waypoint_numbers(const Panel& panel, const std::vector<Vector2d>& places) {
  if (places.size() > 30) return {};
  Vector2d middle(0.0, -0.01);
  for (const Vector2d& place : places) middle += place / static_cast<double>(places.size());
  std::string svg;
  for (auto place = places.begin(); place != places.end(); ++place) {
    const auto is_same = [&](const Vector2d& other) { return (other - *place).norm() < 0.01; };
    if (std::any_of(places.begin(), place, is_same)) continue;
    std::string text;
    for (auto same = place; same != places.end(); same = std::find_if(same + 1, places.end(), is_same)) {
      text += (text.empty() ? "" : ", ") + std::to_string(same - places.begin() + 1);
    }
    const Vector2d outward = (*place - middle).normalized();
    svg += panel.label(*place, {24.0 * outward.x(), 4.0 - 20.0 * outward.y()}, text);
  }
  return svg;
}

}  // namespace

std::string plot_as_text(const Setup& setup, const std::vector<TruthSample>& truth) {
  const Route& route = setup.route;
  constexpr double kColumns = 64;
  constexpr double kRows = 21;  // Each is as high as two columns are wide.
  const AlignedBox2d area = flown_area(route, truth);
  const double column_m = std::max({area.sizes().x() / kColumns, area.sizes().y() / (2 * kRows), 0.02});
  const Panel panel{{0.5, 0.5}, {1.0 / column_m, 0.5 / column_m}, area};
  const Eigen::Vector2i size = panel.at({area.max().x(), area.min().y()}).cast<int>() + Eigen::Vector2i::Ones();
  std::vector<std::string> rows(size.y(), std::string(size.x(), ' '));
  const auto put = [&](const Eigen::Vector3d& p, char mark) {
    const Eigen::Vector2i cell = panel.at(p.head<2>()).cast<int>().cwiseMin(size - Eigen::Vector2i::Ones());
    rows[cell.y()][cell.x()] = mark;
  };
  for (std::size_t i = 1; i < route.waypoints.size(); ++i) {
    const Eigen::Vector3d& from = route.waypoints[i - 1].position;
    for (int k = 0; k < 100; ++k) put(from + 0.01 * k * (route.waypoints[i].position - from), '.');
  }
  bool shows_obstacles = false;
  for (const std::vector<Vector2d>& outline : obstacle_outlines(setup)) {
    for (int k = 0; k < 400; ++k) {
      const Vector2d p = outline[k / 100] + 0.01 * (k % 100) * (outline[k / 100 + 1] - outline[k / 100]);
      if (area.contains(p)) put({p.x(), p.y(), 0.0}, '#');
      shows_obstacles = shows_obstacles || area.contains(p);
    }
  }
  for (const TruthSample& sample : truth) put(sample.position, '*');
  const std::vector<Eigen::Vector3d> listed = route.listed_places();
  for (std::size_t i = listed.size(); i-- > 0;) put(listed[i], i < 9 ? static_cast<char>('1' + i) : 'o');

  const std::string rule = "  +" + std::string(size.x() + 2, '-') + "+\n";
  std::string text = rule;
  for (const std::string& row : rows) text += "  | " + row + " |\n";
  return text + rule +
         fmt::format("  From above, x to the right, {:.1f} x {:.1f} m.  1 2 3 waypoints   . route   * flown{}\n",
                     area.sizes().x(), area.sizes().y(), shows_obstacles ? "   # obstacle" : "");
}

std::string plot_as_svg(const Setup& setup, const std::vector<TruthSample>& truth, const std::string& caption) {
  const Route& route = setup.route;
  const LandmarkMap& map = setup.map;
  const std::vector<std::vector<Vector2d>> obstacles = obstacle_outlines(setup);
  const AlignedBox2d fence(route.fence.min().head<2>(), route.fence.max().head<2>());
  AlignedBox2d area = flown_area(route, truth).merged(fence);
  for (const Marker& marker : map.markers()) area.extend(marker.centre().head<2>());
  for (const std::vector<Vector2d>& outline : obstacles) {
    for (const Vector2d& corner : outline) area.extend(corner);
  }
  area = AlignedBox2d((area.min().array() - 0.35).matrix(), (area.max().array() + 0.35).matrix());
  const double scale = std::min(680.0 / area.sizes().x(), 540.0 / area.sizes().y());
  const Panel top{{60.0 + 0.5 * (680.0 - scale * area.sizes().x()), 90.0}, {scale, scale}, area};

  std::string svg = top.grid("x, m", "y, m");
  svg += top.line({fence.min(), fence.corner(AlignedBox2d::BottomRight), fence.max(),
                   fence.corner(AlignedBox2d::TopLeft), fence.min()},
                  kFenceStyle);
  for (const Marker& marker : map.markers()) {
    const auto& c = marker.corners;
    svg += top.line({c[0].head<2>(), c[1].head<2>(), c[2].head<2>(), c[3].head<2>(), c[0].head<2>()}, kMarkerStyle);
  }
  for (const std::vector<Vector2d>& outline : obstacles) svg += top.line(outline, kObstacleStyle);
  std::vector<Vector2d> planned;
  planned.reserve(route.waypoints.size());
  for (const Waypoint& waypoint : route.waypoints) planned.emplace_back(waypoint.position.head<2>());
  std::vector<Vector2d> flown;
  std::vector<Vector2d> heights;
  AlignedBox2d timeline(Vector2d(0.0, route.fence.min().z()), Vector2d(1.0, route.fence.max().z()));
  for (const TruthSample& sample : truth) {
    flown.emplace_back(sample.position.head<2>());
    timeline.extend(heights.emplace_back(sample.time_s, sample.position.z()));
  }
  std::vector<Vector2d> listed;
  for (const Eigen::Vector3d& place : route.listed_places()) listed.emplace_back(place.head<2>());
  svg += top.line(planned, kRouteStyle) + top.line(flown, kFlownStyle) + waypoint_numbers(top, listed);

  const Panel side{
      {60.0, top.at(area.min()).y() + 70.0}, Vector2d(680.0, 120.0).cwiseQuotient(timeline.sizes()), timeline};
  svg += side.grid("time, s", "z, m") + side.line(heights, kFlownStyle);

  const Panel page{{0.0, 0.0}, {1.0, -1.0}, AlignedBox2d(Vector2d::Zero(), Vector2d::Zero())};
  svg += page.label({30, 26}, {0, 0}, caption, "start");
  double x = 30.0;
  for (const auto& [style, name] : {std::pair(kRouteStyle, "route"),
                                    {kFlownStyle, "flown"},
                                    {kFenceStyle, "fence"},
                                    {kMarkerStyle, "marker"},
                                    {kObstacleStyle, "obstacle"}}) {
    svg += page.line({{x, 50}, {x + 28, 50}}, style) + page.label({x + 34, 54}, {0, 0}, name, "start");
    x += 110.0;
  }
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"770\" height=\"{0:.0f}\" viewBox=\"0 0 770 {0:.0f}\" "
      "font-family=\"sans-serif\" font-size=\"13\" fill=\"#1f2933\">\n<rect width=\"100%\" height=\"100%\" "
      "fill=\"white\"/>\n{1}</svg>\n",
      side.at(timeline.min()).y() + 50.0, svg);
}

}  // namespace tellonav::sim
