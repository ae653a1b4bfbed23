// The same vision work for each kind of ARM. It reads no file, so that tests/toolchain/neon-test needs no sysroot.
#include <cstdio>

#include "bench/counter.h"
#include "geometry/angles.h"
#include "landmarks/pixel_rows.h"
#include "support/feature_trials.h"

int main() {
  using namespace tellonav;
  try {
    const Calibration camera{640, 480, 505.0, 505.0, 322.0, 237.5};
    std::vector<Marker> markers;
    markers.reserve(8);
    for (int id = 0; id < 8; ++id) {
      markers.emplace_back(id, 0.2,
                           make_pose(rotation_from_rpy({radians(90), 0, radians(-90)}),
                                     {2.8, 0.35 * id - 1.2, id % 2 == 0 ? 0.8 : 1.5}));
    }
    testing::Studio marked({all_dictionaries().front(), markers}, camera);
    const bench::WalkCosts by_markers = bench::costs_of_walk(marked, marked.map, 2, 12);

    testing::Studio studio_without_markers({all_dictionaries().front(), {}}, camera);
    const LandmarkMap map = testing::map_of(
        testing::ideal_feature_map(studio_without_markers, {sim::walk_at(0.7), sim::walk_at(2.3), sim::walk_at(3.7)}));
    const bench::WalkCosts by_features = bench::costs_of_walk(studio_without_markers, map, 2, 12);
    std::printf("%-6s markers: tracked %.2f M, searched %.1f M; features: tracked %.1f M, relocalising %.0f M\n",
                pixel_rows().name, by_markers.tracked_frame.mean() / 1e6, by_markers.first_frame.mean() / 1e6,
                by_features.tracked_frame.mean() / 1e6, by_features.first_frame.worst / 1e6);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
