// Connected components by union-find on runs of dark pixels. It keeps the components (blobs) whose convex hull is
// roughly a quadrilateral.
#pragma once

#include <limits>
#include <span>
#include <vector>

#include "landmarks/markers/dark_runs.h"
#include "landmarks/quad.h"

namespace tellonav {

class BlobFinder {
 public:
  BlobFinder();

  /// Rough outlines, good to a pixel or two. The result lasts until the next call.
  const std::vector<Quad>& find_quads(DarkRuns& dark, const Threshold& threshold);

 private:
  struct Run {
    std::int16_t begin;
    std::int16_t end;
    std::int16_t y;
    std::int16_t last_y;  // In a blob's first run: the last row of the whole blob.
    std::int32_t parent;  // An earlier run of the same blob, or itself for the blob's first.
    std::int32_t blob;    // In a tall blob's first run: its index in blobs_.
  };
  /// The outer ends of a blob's runs in one row.
  struct Ends {
    std::int16_t left;
    std::int16_t right;
  };
  static constexpr Ends kNoEnds{std::numeric_limits<std::int16_t>::max(), 0};
  struct Blob {
    std::span<Ends> rows;
    int top = 0;
    int runs = 0;
  };
  struct Corner {
    int x;
    int y;
  };

  /// Fills runs_, and returns their number.
  int link_runs(DarkRuns& dark, const Threshold& threshold);
  /// Fills blobs_ with the blobs that are tall enough.
  void find_row_ends(int run_count);
  /// Fills hull_ with the blob's convex hull. Returns twice the area within its rows' ends.
  int trace_hull(const Blob& blob);
  void keep_if_quad(int outline_area2);

  std::vector<Run> runs_;   // Never shrinks.
  std::vector<Ends> ends_;  // The rows of all blobs. Never shrinks.
  std::vector<Blob> blobs_;
  std::vector<Corner> hull_;
  std::vector<Corner> left_side_;
  std::vector<Quad> quads_;
};

}  // namespace tellonav
