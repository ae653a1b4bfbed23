#include "landmarks/markers/edge_fit.h"

#include <cmath>

namespace tellonav {
namespace {

// These are guesses. `./dev bench tracking search` measures the accuracy and the time that they give.
constexpr int kCoarseScans = 6;         // Scan lines across each edge, in the first pass.
constexpr int kFineScans = 20;          // The same in later passes.
constexpr int kMaxReachPx = 12;         // How far an edge is searched for on each side.
constexpr int kMinRise = 4;             // The weakest edge, in grey levels.
constexpr float kMinBowedAreaPx = 500;  // In a smaller marker, the edges' curvature is ignored.

struct ScanShape {
  int reach;  // Pixels to search on each side.
  int span;   // Pixels across which a rise is measured: wider for large markers, whose edges may be soft.
  int tail;   // Pixels on each side of the peak that may belong to the edge.
};

/// Where the brightness rises fastest along a row or column, in steps from `pixel`. Steps from `first` to `last` are
/// inside the image.
std::optional<float> find_rise(const std::uint8_t* pixel, std::ptrdiff_t step, int first, int last, ScanShape shape) {
  const std::uint8_t* behind = pixel - (shape.span / 2) * step;
  const std::uint8_t* ahead = behind + shape.span * step;
  const auto rise_at = [&](int k) { return ahead[k * step] - behind[k * step]; };
  first += shape.span / 2;
  last -= shape.span - shape.span / 2;

  int peak = 0;
  int peak_rise = 0;
  for (int k = std::max(first, -shape.reach), end = std::min(last, shape.reach); k <= end; ++k) {
    const int rise = rise_at(k);
    if (rise > peak_rise) {
      peak_rise = rise;
      peak = k;
    }
  }
  if (peak_rise < kMinRise) return std::nullopt;

  // The centroid of the rise above a floor, which keeps noise and neighbouring edges out.
  const int floor = peak_rise / 8;
  int mass = peak_rise - floor;
  int moment = 0;
  for (const int direction : {-1, 1}) {
    const int room = std::min(shape.tail, direction < 0 ? peak - first : last - peak);
    for (int k = 1; k <= room; ++k) {
      const int weight = rise_at(peak + direction * k) - floor;
      if (weight <= 0) break;
      mass += weight;
      moment += direction * k * weight;
    }
  }
  return static_cast<float>(peak) + static_cast<float>(moment) / static_cast<float>(mass) +
         (shape.span == 1 ? 0.5F : 0.0F);
}

/// Offsets from a guessed edge, by the fraction of the way along it.
struct Offsets {
  std::array<float, kFineScans> along;
  std::array<float, kFineScans> offset;
  int count = 0;
};

/// The line's offsets at both ends. Drops the worst point while it is out of tolerance, down to `fewest` points.
std::optional<std::array<float, 2>> fit_line(Offsets& points, int fewest, float tolerance) {
  while (points.count >= fewest) {
    float t = 0.0F;
    float tt = 0.0F;
    float d = 0.0F;
    float td = 0.0F;
    for (int i = 0; i < points.count; ++i) {
      t += points.along[i];
      tt += points.along[i] * points.along[i];
      d += points.offset[i];
      td += points.along[i] * points.offset[i];
    }
    const auto n = static_cast<float>(points.count);
    const float slope = (n * td - t * d) / (n * tt - t * t);
    const float start = (d - slope * t) / n;
    int worst = 0;
    float worst_error = 0.0F;
    for (int i = 0; i < points.count; ++i) {
      const float error = std::abs(points.offset[i] - start - slope * points.along[i]);
      if (error > worst_error) {
        worst_error = error;
        worst = i;
      }
    }
    if (worst_error <= tolerance) return std::array{start, start + slope};
    --points.count;
    points.along[worst] = points.along[points.count];
    points.offset[worst] = points.offset[points.count];
  }
  return std::nullopt;
}

struct Line {
  Pixel from;
  Pixel direction;
};

struct Pass {
  int scans;
  float reach_cells;
  std::array<float, 4> bow_px{};
};

/// Scans across the edge from a to b along rows or along columns, whichever is nearer to its normal, so that no pixel
/// is interpolated.
std::optional<Line> fit_edge(const GreyView& image, const Pixel& a, const Pixel& b, float cell_px, float bow_px,
                             const Pass& pass) {
  const Pixel edge = b - a;
  const int along = std::abs(edge.y()) > std::abs(edge.x()) ? 1 : 0;
  const int across = 1 - along;
  const int outward = (along == 1) == (edge[along] > 0.0F) ? 1 : -1;
  const std::array<std::ptrdiff_t, 2> step{1, image.stride};
  const std::array<int, 2> size{image.width, image.height};
  const float extent = std::abs(edge[along]);
  const float per_pixel = 1.0F / edge[along];
  const float obliquity = edge.norm() * std::abs(per_pixel);

  const float cell = cell_px * obliquity;
  const ScanShape shape{.reach = std::clamp(static_cast<int>(cell * pass.reach_cells + 0.5F), 2, kMaxReachPx),
                        .span = cell < 3.5F ? 1 : (cell < 10.0F ? 2 : 4),
                        .tail = std::clamp(static_cast<int>(cell + 0.5F), 2, kMaxReachPx)};

  const float margin = std::max(1.0F, extent * (pass.scans == kCoarseScans ? 0.17F : 0.09F));  // Corners are rounded.
  const int first = std::max(0, static_cast<int>(std::min(a[along], b[along]) + margin + 1.0F));
  const int last = std::min(size[along] - 1, static_cast<int>(std::max(a[along], b[along]) - margin));
  const int scans = std::min(pass.scans, last - first + 1);
  if (scans < 3) return std::nullopt;

  Offsets points;
  const float spacing = static_cast<float>(last - first) / static_cast<float>(scans - 1);
  const float bow = 4.0F * bow_px * obliquity * static_cast<float>(outward);
  for (int i = 0; i < scans; ++i) {
    const int line = first + static_cast<int>(spacing * static_cast<float>(i) + 0.5F);
    const float t = (static_cast<float>(line) - a[along]) * per_pixel;
    const float expected = a[across] + t * edge[across] + bow * t * (1.0F - t);
    const int middle = static_cast<int>(expected + 0.5F);
    if (middle < 0 || middle >= size[across]) continue;
    const int ahead = outward > 0 ? size[across] - 1 - middle : middle;
    const auto rise = find_rise(image.pixels + line * step[along] + middle * step[across], outward * step[across],
                                ahead + 1 - size[across], ahead, shape);
    if (!rise) continue;
    points.along[points.count] = t;
    points.offset[points.count++] = static_cast<float>(middle) + static_cast<float>(outward) * *rise - expected;
  }

  const float tolerance = (pass.scans == kCoarseScans ? 1.0F + 0.02F * extent : 0.6F + 0.008F * extent) * obliquity;
  const auto ends = fit_line(points, std::max(3, (scans + 1) / 2), tolerance);
  if (!ends) return std::nullopt;
  Line line{a, edge};
  line.from[across] += (*ends)[0];
  line.direction[across] += (*ends)[1] - (*ends)[0];
  return line;
}

std::optional<Quad> run_pass(const GreyView& image, const Quad& quad, int cells, const Pass& pass) {
  const float area = area_of(quad);
  std::array<Line, 4> lines;
  for (int i = 0; i < 4; ++i) {
    const Pixel& a = quad[i];
    const Pixel& b = quad[(i + 1) % 4];
    const float cell_px = area / ((b - a).norm() * static_cast<float>(cells));
    const auto line = fit_edge(image, a, b, cell_px, pass.bow_px[i], pass);
    if (!line) return std::nullopt;
    lines[i] = *line;
  }
  Quad fitted;
  for (int i = 0; i < 4; ++i) {
    const Line& in = lines[(i + 3) % 4];
    const Line& out = lines[i];
    fitted[i] =
        out.from + out.direction * (cross(in.from - out.from, in.direction) / cross(out.direction, in.direction));
  }
  const float growth = area_of(fitted) / area;
  if (!is_inside(fitted, image.width, image.height, 0.0F) || !is_convex(fitted) || growth < 0.5F || growth > 2.0F) {
    return std::nullopt;
  }
  return fitted;
}

std::array<float, 4> bows_of(const Quad& quad, const Lens& lens) {
  std::array<Eigen::Vector3d, 4> rays;
  for (int i = 0; i < 4; ++i) {
    const auto ray = lens.ray(quad[i].cast<double>());
    if (!ray) return {};
    rays[i] = ray->normalized();
  }
  std::array<float, 4> bows{};
  for (int i = 0; i < 4; ++i) {
    const int next = (i + 1) % 4;
    if (const auto middle = lens.project(rays[i] + rays[next])) {
      bows[i] = cross(middle->cast<float>() - quad[i], (quad[next] - quad[i]).normalized());
    }
  }
  return bows;
}

}  // namespace

std::optional<CoarseEdges> fit_edges_coarsely(const GreyView& image, const Quad& guess, int cells, float reach_cells,
                                              const Lens* lens) {
  if (!is_inside(guess, image.width, image.height, -kMaxReachPx) || !is_convex(guess)) return std::nullopt;
  Pass pass{kCoarseScans, reach_cells};
  if (lens != nullptr && area_of(guess) > kMinBowedAreaPx) pass.bow_px = bows_of(guess, *lens);
  const std::optional<Quad> quad = run_pass(image, guess, cells, pass);
  return quad ? std::optional<CoarseEdges>({*quad, pass.bow_px}) : std::nullopt;
}

std::optional<Quad> fit_edges_finely(const GreyView& image, const CoarseEdges& coarse, int cells) {
  // Repeating until the corners stop moving makes the result nearly independent of the guess.
  const Pass pass{kFineScans, 0.4F, coarse.bow_px};
  std::optional<Quad> quad = coarse.quad;
  for (int round = 0; quad && round < 2; ++round) {
    const Quad before = *quad;
    quad = run_pass(image, before, cells, pass);
    const auto has_converged = [](const Pixel& a, const Pixel& b) { return (a - b).squaredNorm() < 0.5F; };
    if (quad && std::equal(before.begin(), before.end(), quad->begin(), has_converged)) break;
  }
  return quad;
}

std::optional<Quad> fit_edges(const GreyView& image, const Quad& guess, int cells, float reach_cells,
                              const Lens* lens) {
  const std::optional<CoarseEdges> coarse = fit_edges_coarsely(image, guess, cells, reach_cells, lens);
  return coarse ? fit_edges_finely(image, *coarse, cells) : std::nullopt;
}

}  // namespace tellonav
