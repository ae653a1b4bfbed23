#include "landmarks/markers/blobs.h"

#include <limits>

namespace tellonav {
namespace {

constexpr int kLeastHeightPx = 6;
constexpr int kLeastAreaPx = 60;
constexpr float kLeastWidthPx = 5.0F;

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

int BlobFinder::root_of(int run) {
  while (runs_[run].parent != run) run = runs_[run].parent = runs_[runs_[run].parent].parent;
  return run;
}

void BlobFinder::link_runs(DarkRuns& dark, const Threshold& threshold) {
  runs_.clear();
  int above = 0;
  for (int y = 0, rows = dark.rows(); y < rows; ++y) {
    const int above_end = static_cast<int>(runs_.size());
    const std::span<const std::int16_t> edges = dark.edges(y, threshold);
    for (std::size_t i = 0; i < edges.size(); i += 2) {
      const std::int16_t begin = edges[i];
      const std::int16_t end = edges[i + 1];
      while (above < above_end && runs_[above].end < begin) ++above;
      const int self = static_cast<int>(runs_.size());
      int root = self;
      for (int other = above; other < above_end && runs_[other].begin <= end; ++other) {
        const int other_root = root_of(other);
        if (root != self) runs_[std::max(root, other_root)].parent = std::min(root, other_root);
        root = std::min(root, other_root);
      }
      // A lone pixel under no run is nearly always noise.
      if (root != self || end - begin > 1) runs_.push_back({begin, end, y, root, -1});
    }
    above = above_end;
  }
  for (int run = static_cast<int>(runs_.size()) - 1; run >= 0; --run) {
    if (runs_[run].parent == run) continue;
    Run& root = runs_[root_of(run)];
    runs_[run].next = root.next;
    root.next = run;
  }
}

int BlobFinder::trace_hull(int first) {
  // Rows are taken at their middles and runs at their outer edges, so x is half a pixel too large throughout.
  hull_.clear();
  left_side_.clear();
  int area2 = 0;
  int last_width = 0;
  for (int run = first; run >= 0;) {
    const int y = runs_[run].y;
    const int left = runs_[run].begin;
    int right = left;
    for (; run >= 0 && runs_[run].y == y; run = runs_[run].next) right = runs_[run].end;
    if (last_width > 0) area2 += last_width + right - left;
    last_width = right - left;
    extend<1>(hull_, Corner{right, y});
    extend<-1>(left_side_, Corner{left, y});
  }
  hull_.insert(hull_.end(), left_side_.rbegin(), left_side_.rend());
  return area2;
}

void BlobFinder::keep_if_quad(int outline_area2) {
  int hull_area2 = 0;
  for (std::size_t i = 2; i < hull_.size(); ++i) hull_area2 += turn(hull_[0], hull_[i - 1], hull_[i]);
  if (outline_area2 < 0.7 * hull_area2) return;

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
  if (narrow_width_of(quad) >= kLeastWidthPx) quads_.push_back(quad);
}

const std::vector<Quad>& BlobFinder::find_quads(DarkRuns& dark, const Threshold& threshold) {
  link_runs(dark, threshold);
  quads_.clear();
  for (int run = 0; run < static_cast<int>(runs_.size()); ++run) {
    if (runs_[run].parent != run) continue;
    int probe = run;
    while (probe >= 0 && runs_[probe].y - runs_[run].y < kLeastHeightPx) probe = runs_[probe].next;
    if (probe < 0) continue;
    const int area2 = trace_hull(run);
    if (area2 >= 2 * kLeastAreaPx) keep_if_quad(area2);
  }
  return quads_;
}

}  // namespace tellonav
