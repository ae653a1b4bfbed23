#include "mapping/free_space/carving.h"

#include <cmath>
#include <utility>

#include "mapping/free_space/hiding_places.h"
#include "mapping/free_space/walls.h"

namespace tellonav::mapping {
namespace {

using Eigen::Vector3d;
using Eigen::Vector3i;

// Unless a comment gives another origin, the thresholds in this file are guesses. They were checked both on rendered
// rooms and on a real walk.
constexpr double kCarvedCellM = 2.0 * HidingPlaces::kVoxelM;
constexpr double kMaxCarvedCells = 8e6;
constexpr double kMaxSightM = 8.0;
constexpr double kSigmasShortOfALandmark = 2.0;
constexpr double kShortOfALandmarkM = 0.1;
constexpr double kMaxRaySigmaM = 0.3;
constexpr double kMaxSurfaceSigmaM = 0.06;  // A landmark that is less certain marks no cell as occupied.
constexpr double kOnTheFloorToleranceM = 0.07;
constexpr double kCameraRadiusM = 0.1;  // Nothing that was seen can be this near to where the camera has been.

struct CellEvidence {
  int last_landmark = -1;
  int crossings = 0;  // The landmarks whose rays cross it.
  int hits = 0;       // The landmarks in it.
  bool has_certain_hit = false;

  /// A wrong match lies alone, where many rays pass.
  bool has_surface() const { return has_certain_hit || (hits >= 2 && 5 * hits > crossings); }
};

class Carver {
 public:
  Carver(const SpaceEvidence& evidence, const Eigen::AlignedBox3i& range)
      : evidence_(&evidence), walls_(find_walls(evidence)), cells_(range, {}), hiding_places_(range) {
    grid_.cell_m = kCarvedCellM;
    grid_.cells = {range, Occupancy::unknown};
    floor_z_ = evidence.floor_z ? evidence.floor_z : floor_among(walls_, evidence);
    if (floor_z_) floor_layer_ = static_cast<int>(std::lround(*floor_z_ / kCarvedCellM));
  }

  OccupancyGrid carve() {
    for (int i = 0; i < std::ssize(evidence_->landmarks); ++i) add_landmark(i);
    const Grid<std::uint8_t> hidden = hiding_places_.find(floor_layer_);
    for_each_in(cells_.range(), [&](const Vector3i& cell) {
      if (hidden[cell] == 0 && !cells_[cell].has_surface() && !is_under_the_floor(cell)) {
        grid_.cells[cell] = Occupancy::free;
      } else if (cells_[cell].hits > 0) {
        grid_.cells[cell] = Occupancy::occupied;
      }
    });
    for (const SpaceEvidence::Segment& segment : evidence_->carried) add_tube(segment);
    return std::move(grid_);
  }

 private:
  bool is_under_the_floor(const Vector3i& cell) const { return floor_layer_ && cell.z() < *floor_layer_; }

  void add_landmark(int index) {
    const SpaceEvidence::Landmark& landmark = evidence_->landmarks[index];
    // Two views can be matched wrongly. A third checks them, and so does a wall that the point turns out to lie on.
    const auto holds_it = [&](const Barrier& wall) { return lies_on(wall, landmark.position); };
    const bool is_checked = landmark.is_certain ||
                            (landmark.sigma_m <= kMaxRaySigmaM &&
                             (landmark.seen_from.size() >= 3 || std::any_of(walls_.begin(), walls_.end(), holds_it)));
    bool was_seen_directly = false;
    for (const Vector3d& from : landmark.seen_from) {
      const auto hides_it = [&](const Barrier& barrier) { return barrier.is_between(from, landmark.position); };
      if (!landmark.is_certain && (std::any_of(walls_.begin(), walls_.end(), hides_it) ||
                                   std::any_of(evidence_->mirrors.begin(), evidence_->mirrors.end(), hides_it)))
        continue;
      was_seen_directly = true;
      if (!is_checked) continue;
      const Vector3d line = landmark.position - from;
      const double length_m = line.norm() - kSigmasShortOfALandmark * landmark.sigma_m - kShortOfALandmarkM;
      hiding_places_.add_ray(from, line.normalized(), std::min(length_m, kMaxSightM), [&](const Vector3i& cell) {
        cells_[cell].crossings += static_cast<int>(std::exchange(cells_[cell].last_landmark, index) != index);
      });
    }
    Vector3i cell = grid_.cell_of(landmark.position);
    if (floor_layer_ && landmark.position.z() < *floor_z_ + kOnTheFloorToleranceM) cell.z() = *floor_layer_ - 1;
    if (!was_seen_directly || landmark.sigma_m > kMaxSurfaceSigmaM || !cells_.range().contains(cell)) return;
    ++cells_[cell].hits;
    if (landmark.is_certain) cells_[cell].has_certain_hit = true;
  }

  void add_tube(const SpaceEvidence::Segment& segment) {
    const int steps = 1 + static_cast<int>((segment.to - segment.from).norm() / (0.5 * kCarvedCellM));
    for (int step = 0; step <= steps; ++step) {
      const Vector3d centre = segment.from + (segment.to - segment.from) * step / steps;
      const Eigen::AlignedBox3d reach = grown(Eigen::AlignedBox3d(centre), evidence_->tube_radius_m);
      for_each_in(grid_.cells_of(reach).intersection(cells_.range()), [&](const Vector3i& cell) {
        if (grid_.cells[cell] == Occupancy::free || is_under_the_floor(cell)) return;
        const double distance_m = grid_.box_of(cell).exteriorDistance(centre);
        if (distance_m < (cells_[cell].has_surface() ? kCameraRadiusM : evidence_->tube_radius_m))
          grid_.cells[cell] = Occupancy::free;
      });
    }
  }

  const SpaceEvidence* evidence_;
  std::vector<Barrier> walls_;
  Grid<CellEvidence> cells_;
  HidingPlaces hiding_places_;
  OccupancyGrid grid_;
  std::optional<double> floor_z_;
  std::optional<int> floor_layer_;
};

void add_earlier(const OccupancyGrid& earlier, OccupancyGrid& grid) {
  for_each_in(grid.cells.range(), [&](const Vector3i& cell) {
    if (grid.cells[cell] != Occupancy::unknown) return;
    bool all_free = true;
    for_each_in(earlier.cells_of(grown(grid.box_of(cell), -1e-6)), [&](const Vector3i& old) {
      all_free = all_free && earlier.at(old) == Occupancy::free;
      if (earlier.at(old) == Occupancy::occupied) grid.cells[cell] = Occupancy::occupied;
    });
    if (all_free) grid.cells[cell] = Occupancy::free;
  });
}

}  // namespace

std::optional<OccupancyGrid> carve(const SpaceEvidence& evidence, const OccupancyGrid* earlier) {
  Eigen::AlignedBox3d walked;
  Eigen::AlignedBox3d box;
  for (const SpaceEvidence::Segment& segment : evidence.carried) walked.extend(segment.from).extend(segment.to);
  for (const SpaceEvidence::Landmark& landmark : evidence.landmarks) {
    box.extend(landmark.position);
    for (const Vector3d& from : landmark.seen_from) walked.extend(from);
  }
  if (walked.isEmpty()) return std::nullopt;
  const Vector3d sight(kMaxSightM, kMaxSightM, 0.5 * kMaxSightM);
  box.clamp({walked.min() - sight, walked.max() + sight});
  if (box.isEmpty()) box.setEmpty();
  box.extend(grown(walked, evidence.tube_radius_m));
  if (earlier != nullptr) box.extend(earlier->box_of(earlier->cells.range()));
  if (!(box.volume() < kMaxCarvedCells * std::pow(kCarvedCellM, 3))) return std::nullopt;

  OccupancyGrid grid = Carver(evidence, grown(OccupancyGrid{kCarvedCellM}.cells_of(box), 1)).carve();
  if (earlier != nullptr) add_earlier(*earlier, grid);
  const std::vector<Occupancy>& cells = grid.cells.values();
  if (std::find(cells.begin(), cells.end(), Occupancy::free) == cells.end()) return std::nullopt;
  return grid;
}

}  // namespace tellonav::mapping
