// Joins runs of dark pixels into connected blobs, and keeps those whose outline is roughly a quadrilateral.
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
    std::int16_t last_y;  // Of the whole blob, in its first run.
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
  std::vector<Corner> ends_;  // Of each row of a blob: left, and right.
  std::vector<Corner> hull_;
  std::vector<Corner> left_side_;
  std::vector<Quad> quads_;
};

}  // namespace tellonav
