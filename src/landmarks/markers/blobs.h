// Connected components by union-find on runs of dark pixels. It keeps the components (blobs) whose convex hull is
// roughly a quadrilateral.
#pragma once

#include <vector>

#include "landmarks/markers/dark_runs.h"
#include "landmarks/quad.h"

namespace tellonav {

class BlobFinder {
 public:
  /// Rough outlines, good to a pixel or two. The result lasts until the next call.
  const std::vector<Quad>& find_quads(DarkRuns& dark, const Threshold& threshold);

 private:
  struct Run {
    std::int16_t begin;
    std::int16_t end;
    std::int16_t y;
    std::int16_t last_y;  // In a blob's first run: the last row of the whole blob.
    std::int32_t parent;  // An earlier run of the same blob, or itself for the blob's first.
    std::int32_t next;    // The blob's next run, or -1.
  };
  struct Corner {
    int x;
    int y;
  };

  void link_runs(DarkRuns& dark, const Threshold& threshold);
  /// Fills hull_ with the convex hull of the blob that starts at `first`. Returns twice the area within its rows' ends.
  int trace_hull(int first);
  void keep_if_quad(int outline_area2);

  std::vector<Run> runs_;     // Never shrinks.
  std::vector<int> tall_;     // The first run of each blob that is tall enough.
  std::vector<Corner> ends_;  // For each row of a blob: its left end in x, and its right end in y.
  std::vector<Corner> hull_;
  std::vector<Corner> left_side_;
  std::vector<Quad> quads_;
};

}  // namespace tellonav
