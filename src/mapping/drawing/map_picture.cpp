#include "mapping/drawing/map_picture.h"

#include <fmt/core.h>

#include <utility>

#include "config/map_file.h"
#include "landmarks/features/feature_map.h"
#include "localize/visibility.h"
#include "mapping/drawing/canvas.h"
#include "mapping/statistics.h"
#include "world/plan_view.h"

namespace tellonav::mapping {
namespace {

constexpr int kHeadings = 12;
constexpr int kPlacesAcross = 20;
constexpr std::array<Colour, 3> kStatusColours{0x5DBB7B, 0xF2CF6B, 0xEEF0F2};
constexpr Colour kRouteColour = 0x1B4FA8;
constexpr Colour kFenceColour = 0xD1495B;
constexpr Colour kFeatureColour = 0x6B4FA0;
constexpr std::array<Colour, 4> kAreaColours{0xE3EEF8, 0xB5D5F0, 0x59636E, 0xE8A0A8};  // In the order of Area.
constexpr std::size_t kMaxDrawnPatches = 5000;

std::vector<Eigen::Vector3d> feature_sample(const LandmarkMap& map) {
  std::vector<Eigen::Vector3d> sample;
  if (map.features() == nullptr) return sample;
  for (const MapPoint& point : thinned(map.features()->points, 6000))
    sample.emplace_back(point.position.cast<double>());
  return sample;
}

Eigen::AlignedBox3d extent_of(const MapPicture& picture, const std::vector<Eigen::Vector3d>& features) {
  Eigen::AlignedBox3d box;
  for (const Marker& marker : picture.map->markers()) {
    for (const Eigen::Vector3d& corner : marker.corners) box.extend(corner);
    if (!picture.route) box.extend(marker.centre() + 10.0 * marker.size_m * marker.normal());
  }
  if (!features.empty()) {
    // A few points are always far out.
    Eigen::AlignedBox3d most;
    for (int axis = 0; axis < 3; ++axis) {
      std::vector<double> values;
      values.reserve(features.size());
      for (const Eigen::Vector3d& p : features) values.push_back(p[axis]);
      std::sort(values.begin(), values.end());
      most.min()[axis] = values[values.size() / 100];
      most.max()[axis] = values[values.size() - 1 - values.size() / 100];
    }
    box.extend(most);
  }
  if (picture.route) box.extend(picture.route->fence);
  if (picture.world.fence) box.extend(*picture.world.fence);
  if (picture.world.obstacles) box.extend(flyable_space_of(*picture.world.obstacles, picture.clearance_m).box);
  const Eigen::Vector3d margin =
      (0.2 * box.sizes().maxCoeff() - 0.5 * box.sizes().array()).max(0.06 * box.sizes().maxCoeff() + 1e-3);
  return {box.min() - margin, box.max() + margin};
}

void draw_areas(Canvas& canvas, const Chart& chart, const std::vector<AreaPatch>& patches) {
  for (std::size_t area = 0; area < kAreaColours.size(); ++area) {
    std::vector<Eigen::AlignedBox2d> boxes;
    for (const AreaPatch& patch : patches) {
      const Eigen::AlignedBox2d shown = patch.box.intersection(chart.range);
      if (static_cast<std::size_t>(patch.area) != area || shown.isEmpty()) continue;
      // A box of no thickness still shows.
      boxes.push_back(Eigen::AlignedBox2d(chart.at(shown.min())).extend(chart.at(shown.max()) + Point(0.5, -0.5)));
    }
    canvas.fill_boxes(boxes, kAreaColours[area]);
  }
}

/// As seen along y (`up` is 2) or from above (`up` is 1).
void draw_contents(Canvas& canvas, const Chart& chart, int up, const MapPicture& picture,
                   const std::vector<Eigen::Vector3d>& features) {
  const auto flat = [&](const Eigen::Vector3d& p) { return Point(p.x(), p[up]); };
  const auto at = [&](const Eigen::Vector3d& p) { return chart.at(flat(p)); };
  for (const Eigen::Vector3d& feature : features) {
    if (chart.range.contains(flat(feature))) canvas.dot(at(feature), 0.9, kFeatureColour);
  }
  std::vector<Point> labelled;
  const auto label = [&](Point place, const std::string& text, Colour colour) {
    const auto is_near = [&](const Point& other) {
      return (other - place).cwiseAbs().cwiseQuotient(Point(18, 12)).maxCoeff() < 1.0;
    };
    if (std::any_of(labelled.begin(), labelled.end(), is_near)) place.y() += 13;
    if (std::any_of(labelled.begin(), labelled.end(), is_near)) return;
    labelled.push_back(place);
    canvas.text(place + Point(0, 4), text, 12, Canvas::Align::centre, colour);
  };
  if (const auto fence = picture.route ? picture.route->fence : picture.world.fence)
    canvas.line(chart.at(outline_of({flat(fence->min()), flat(fence->max())})), kFenceColour, 1.5, true);
  if (const auto& route = picture.route) {
    std::vector<Point> path;
    path.reserve(picture.way_home.size());
    for (const Eigen::Vector3d& corner : picture.way_home) path.push_back(at(corner));
    if (!path.empty()) canvas.line(std::exchange(path, {}), kRouteColour, 2.0, true);
    for (const Waypoint& waypoint : route->waypoints) path.push_back(at(waypoint.position));
    canvas.line(path, kRouteColour, 2.5);
    int number = 0;
    for (const Eigen::Vector3d& place : route->listed_places()) {
      canvas.dot(at(place), 4, kRouteColour);
      if (up == 1) label(at(place) + Point(-11, -11), std::to_string(++number), kRouteColour);
    }
  }
  for (const Marker& marker : picture.map->markers()) {
    const auto& c = marker.corners;
    canvas.line({at(c[0]), at(c[1]), at(c[2]), at(c[3]), at(c[0])}, kInk, 2.5);
    const Point facing = at(marker.centre() + marker.normal()) - at(marker.centre());
    const bool edge_on = flat(marker.normal()).norm() > 0.7;
    if (edge_on) canvas.line({at(marker.centre()), at(marker.centre()) + 9.0 * facing.normalized()}, kInk, 1.5);
    const double half = 0.5 * (at(c[0]) - at(c[2])).cwiseAbs().maxCoeff();
    label(at(marker.centre()) + (edge_on ? Point(-14.0 * facing.normalized()) : Point(0, half > 11 ? 0.0 : -half - 9)),
          std::to_string(marker.id), kInk);
  }
}

double draw_fans(Canvas& canvas, const Chart& chart, const MapPicture& picture, double height_m) {
  Visibility visibility(*picture.map, picture.calibration);
  const double step_m = chart.range.sizes().maxCoeff() / kPlacesAcross;
  const Eigen::Vector2i count = (chart.range.sizes() / step_m + Point::Constant(1e-6)).cast<int>();
  const Point first = chart.range.center() - 0.5 * step_m * (count.cast<double>() - Point::Ones());
  int tried = 0;
  int served = 0;
  for (int i = 0; i < count.prod(); ++i) {
    const Point place = first + step_m * Eigen::Vector2i(i % count.x(), i / count.x()).cast<double>();
    const auto& obstacles = picture.world.obstacles;
    if (obstacles && obstacles->distance_m({place.x(), place.y(), height_m}) < picture.clearance_m) continue;
    ++tried;
    bool any = false;
    for (int heading = 0; heading < kHeadings; ++heading) {
      const double turn = 2.0 * std::numbers::pi / kHeadings;
      const Pose body = make_pose(rotation_from_rpy({0, 0, heading * turn}), {place.x(), place.y(), height_m});
      const FixStatus status = visibility.from(body * picture.body_T_camera).status;
      any = any || status == FixStatus::ok;
      const auto rim = [&](double side) {
        return Point(place + (obstacles ? 0.27 : 0.4) * step_m *
                                 Point(std::cos((heading + side) * turn), std::sin((heading + side) * turn)));
      };
      canvas.fill(chart.at({place, rim(-0.52), rim(0.52)}), kStatusColours.at(static_cast<std::size_t>(status)));
    }
    served += static_cast<int>(any);
  }
  return static_cast<double>(served) / std::max(tried, 1);
}

double usual_height(const MapPicture& picture, const Eigen::AlignedBox3d& extent) {
  if (picture.route) return picture.route->usual_height_m();
  if (picture.world.obstacles && picture.world.obstacles->grid() != nullptr) {
    const FlyableSpace flyable = flyable_space_of(*picture.world.obstacles, picture.clearance_m);
    if (!flyable.box.isEmpty()) return flyable.box.center().z();
  }
  std::vector<double> heights;
  for (const Marker& marker : picture.map->markers())
    heights.push_back((marker.centre() + 6.0 * marker.size_m * marker.normal()).z());
  return heights.empty() ? extent.center().z() : median_of(heights);
}

}  // namespace

double draw_map(const std::string& path, const MapPicture& picture) {
  const std::vector<Eigen::Vector3d> features = feature_sample(*picture.map);
  const Eigen::AlignedBox3d extent = extent_of(picture, features);
  const double height_m = picture.height_m.value_or(usual_height(picture, extent));
  const Chart above =
      Chart::to_scale({Point(60, 130), Point(900, 850)}, {extent.min().head<2>(), extent.max().head<2>()});
  const Point under(60, above.page.max().y() + 70);
  const Chart side =
      Chart::to_scale({under, under + Point(above.page.sizes().x(), 420)},
                      {Point(extent.min().x(), extent.min().z()), Point(extent.max().x(), extent.max().z())});
  const bool metric = picture.map->features() == nullptr || picture.map->features()->metric;
  const Obstacles* obstacles = picture.world.obstacles.get();
  const bool has_free_space = obstacles != nullptr && obstacles->grid() != nullptr;
  const PlanView areas =
      obstacles != nullptr ? plan_view_of(*obstacles, height_m, picture.clearance_m, kMaxDrawnPatches) : PlanView();
  const std::string unit = metric ? "m" : "no scale";

  Canvas canvas(path, {930, side.page.max().y() + 50});
  canvas.text({20, 28}, summary_of(*picture.map) + (picture.route ? "; " + picture.route_summary : ""), 17);
  canvas.text({20, 52},
              metric ? fmt::format("Each fan shows the headings at which a drone there, at z = {:.2f} m, can locate "
                                   "itself. {}",
                                   height_m,
                                   has_free_space ? "What is white is unknown, and so blocked."
                                                  : "Walls and furniture are not known.")
                     : "This map has no scale and no up, so it cannot be flown in.",
              12, Canvas::Align::left, kGrey);
  Point next(26, 72);
  const auto key = [&](bool shown, Colour colour, const char* name) {
    if (!shown) return;
    canvas.dot(next, 6, colour);
    next.x() += 32 + canvas.text(next + Point(11, 4), name, 12);
  };
  key(metric, kStatusColours[0], "valid pose");
  key(metric, kStatusColours[1], "weak pose");
  key(metric, kStatusColours[2], "none");
  key(!picture.map->markers().empty(), kInk, "marker, and the way it faces");
  key(!features.empty(), kFeatureColour, "feature");
  key(picture.route.has_value(), kRouteColour, "route");
  key(picture.route || picture.world.fence, kFenceColour, "fence");
  next = {26, 92};
  key(has_free_space, kAreaColours[1], "flyable");
  key(has_free_space, kAreaColours[0], "free, but within the clearance");
  key(has_free_space, kAreaColours[2], "occupied");
  key(obstacles != nullptr && !obstacles->keep_out().empty(), kAreaColours[3], "keep-out box");
  if (!picture.way_home.empty()) canvas.text(next + Point(-6, 4), "The dashed leg is the way home.", 12);

  draw_areas(canvas, above, areas.above);
  draw_areas(canvas, side, areas.side);
  above.draw_axes(canvas, "x, " + unit, "From above: y, " + unit);
  const double served = metric ? draw_fans(canvas, above, picture, height_m) : 0.0;
  draw_contents(canvas, above, 1, picture, features);
  side.draw_axes(canvas, "x, " + unit, "From the side: z, " + unit);
  draw_contents(canvas, side, 2, picture, features);
  canvas.save();
  return served;
}

}  // namespace tellonav::mapping
