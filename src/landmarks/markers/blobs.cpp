#include "landmarks/markers/blobs.h"

#include <limits>
#include <utility>

namespace tellonav {
namespace {

// The smallest marker has six cells across, and each needs at least one pixel. The limits are guesses near that size.
constexpr int kMinHeightPx = 6;
constexpr int kMinBlobAreaPx = 60;
constexpr int kPxPerSkippedRow = 20;     // A guess. Larger blobs skip more rows when their hull is traced.
constexpr double kMinShareOfHull = 0.7;  // A guess.
constexpr int kMaxElongation = 11;       // A square that is seen at 85 degrees.
// A guess. Only a tiny marker's pattern is too blurred to leave holes in its blob.
constexpr int kMaxSolidElongation = 2;
constexpr std::size_t kUsualRuns = 6000;  // In a cluttered frame of 640x480.
constexpr std::size_t kUsualHullCorners = 128;
constexpr float kMinWidthPx = 5.0F;

/// Twice the area of the triangle: positive when a, b, c turn clockwise on the screen.
template <typename Point>
int turn(const Point& a, const Point& b, const Point& c) {
  return (b.x - a.x) * (c.y - b.y) - (b.y - a.y) * (c.x - b.x);
}

/// Extends a chain that runs down the image and turns only one way.
template <int Sign, typename Point>
void extend(std::vector<Point>& chain, Point point) {
  while (chain.size() >= 2 && Sign * turn(chain[chain.size() - 2], chain.back(), point) <= 0) chain.pop_back();
  chain.push_back(point);
}

}  // namespace

BlobFinder::BlobFinder() {
  hull_.reserve(kUsualHullCorners);
  left_side_.reserve(kUsualHullCorners);
}

int BlobFinder::link_runs(DarkRuns& dark, const Threshold& threshold) {
  constexpr std::int16_t kBeyond = std::numeric_limits<std::int16_t>::max();
  int count = 0;
  int above = 0;
  for (int row = 0; row < dark.rows(); ++row) {
    const auto y = static_cast<std::int16_t>(row);
    const std::span<const std::int16_t> edges = dark.edges(y, threshold);
    if (runs_.size() < count + edges.size() + 1) runs_.resize(std::max(2 * (count + edges.size() + 1), kUsualRuns));
    Run* runs = runs_.data();
    // A sentinel run ends the row above. It belongs to no blob.
    runs[count] = {kBeyond, kBeyond, y, y, count, -1};
    const Run* touching = runs + std::exchange(above, count + 1);
    ++count;
    for (std::size_t i = 0; i < edges.size(); i += 2, ++count) {
      const std::int16_t begin = edges[i];
      const std::int16_t end = edges[i + 1];
      while (touching->end < begin) ++touching;
      int root = count;
      for (const Run* other = touching; other->begin <= end; ++other) {
        int its = other->parent;
        while (runs[its].parent != its) its = runs[its].parent = runs[runs[its].parent].parent;
        runs[std::max(root, its)].parent = std::min(root, its);
        root = std::min(root, its);
      }
      runs[count] = {begin, end, y, y, root, -1};
      runs[root].last_y = y;
    }
  }
  return count;
}

void BlobFinder::find_row_ends(int run_count) {
  Run* runs = runs_.data();
  if (ends_.size() < runs_.size()) ends_.resize(runs_.size());  // A blob has at least one run in each of its rows.
  Ends* unused = ends_.data();
  blobs_.clear();
  // A parent comes before its children, so one sweep gives each its root.
  for (int i = 0; i < run_count; ++i) {
    Run& run = runs[i];
    run.parent = runs[run.parent].parent;
    Run& root = runs[run.parent];
    if (root.last_y - root.y < kMinHeightPx) continue;
    if (run.parent == i) {
      const int rows = root.last_y + 1 - root.y;
      root.blob = static_cast<int>(blobs_.size());
      blobs_.push_back({std::span(unused, rows), root.y});
      unused = std::fill_n(unused, rows, kNoEnds);
    }
    Blob& blob = blobs_[root.blob];
    Ends& ends = blob.rows[run.y - root.y];
    ends = {std::min(ends.left, run.begin), run.end};
    ++blob.runs;
  }
}

int BlobFinder::trace_hull(const Blob& blob) {
  // Rows are taken at their middles and runs at their outer edges, so x is half a pixel too large throughout.
  const auto [ends, top, runs] = blob;
  const auto rows = static_cast<int>(ends.size());
  const auto width = [](const Ends& row) { return row.right - row.left; };
  int area2 = -width(ends.front()) - width(ends.back());
  for (const Ends& row : ends) area2 += 2 * width(row);
  if (area2 < 2 * kMinBlobAreaPx) return 0;
  // Most blobs are bands along some edge. A straight one is too thin to be a marker. A bent one fills little of its
  // hull, or even of a hexagon inside that.
  const auto [top_left, top_right] = ends.front();
  const auto [bottom_left, bottom_right] = ends.back();
  const int middle = rows / 2;
  const int length = std::max(rows, std::max({top_right, ends[middle].right, bottom_right}) -
                                        std::min({top_left, ends[middle].left, bottom_left}));
  if ((runs <= rows + rows / 16 ? kMaxSolidElongation : kMaxElongation) * area2 < 2 * length * length) return 0;
  const int hexagon_area2 =
      (top_right - top_left + bottom_right - bottom_left) * (rows - 1) +
      std::max(turn<Corner>({top_right, 0}, {ends[middle].right, middle}, {bottom_right, rows - 1}), 0) +
      std::max(turn<Corner>({bottom_left, rows - 1}, {ends[middle].left, middle}, {top_left, 0}), 0);
  if (area2 < kMinShareOfHull * hexagon_area2) return 0;

  // A large blob can skip rows, but not near its top and bottom, where a side may be nearly horizontal.
  const int step = 1 + std::min(rows, area2 / (2 * rows)) / kPxPerSkippedRow;
  hull_.clear();
  left_side_.clear();
  Ends before = kNoEnds;
  for (int y = 0, next = 0; y < rows; y = next) {
    next = y + (y < step || y + 2 * step >= rows ? 1 : step);
    const Ends here = ends[y];
    const Ends after = next < rows ? ends[next] : kNoEnds;
    // An end that stands out from neither of its neighbours is no corner of the hull.
    if (here.right > before.right || here.right > after.right) extend<1>(hull_, Corner{here.right, top + y});
    if (here.left < before.left || here.left < after.left) extend<-1>(left_side_, Corner{here.left, top + y});
    before = here;
  }
  hull_.insert(hull_.end(), left_side_.rbegin(), left_side_.rend());
  return area2;
}

void BlobFinder::keep_if_quad(int outline_area2) {
  int hull_area2 = 0;
  for (std::size_t i = 2; i < hull_.size(); ++i) hull_area2 += turn(hull_[0], hull_[i - 1], hull_[i]);
  if (outline_area2 < kMinShareOfHull * hull_area2) return;

  // Cut off the flattest corner until four are left.
  int quad_area2 = hull_area2;
  while (hull_.size() > 4) {
    std::size_t flattest = 0;
    int least = std::numeric_limits<int>::max();
    for (std::size_t a = hull_.size() - 2, b = a + 1, c = 0; c < hull_.size(); a = b, b = c++) {
      const int area2 = turn(hull_[a], hull_[b], hull_[c]);
      if (area2 < least) {
        least = area2;
        flattest = b;
      }
    }
    quad_area2 -= least;
    if (quad_area2 < 0.72 * hull_area2) return;
    hull_.erase(hull_.begin() + static_cast<std::ptrdiff_t>(flattest));
  }
  Quad quad;
  for (std::size_t i = 0; i < 4; ++i) quad[i] = {static_cast<float>(hull_[i].x) - 0.5F, static_cast<float>(hull_[i].y)};
  if (narrow_width_of(quad) >= kMinWidthPx) quads_.push_back(quad);
}

const std::vector<Quad>& BlobFinder::find_quads(DarkRuns& dark, const Threshold& threshold) {
  find_row_ends(link_runs(dark, threshold));
  quads_.clear();
  for (const Blob& blob : blobs_) {
    if (const int area2 = trace_hull(blob); area2 > 0) keep_if_quad(area2);
  }
  return quads_;
}

}  // namespace tellonav
