#include "world/obstacles.h"

#include <algorithm>

#include "world/octomap.h"

namespace tellonav {
namespace {

// The shortest step along a line. Between two such steps, a line that keeps 0.15 m dips by at most 2 mm.
constexpr double kLineStepM = 0.05;
constexpr double kFieldRoundingM = 0.001;

}  // namespace

Obstacles::Obstacles(std::vector<Eigen::AlignedBox3d> keep_out, std::string octomap)
    : keep_out_(std::move(keep_out)), octomap_(std::move(octomap)) {
  if (octomap_.empty()) return;
  grid_ = decode_octomap(octomap_);
  field_.emplace(grid_);
}

double Obstacles::distance_m(const Eigen::Vector3d& position) const {
  const double free_m = field_ ? field_->at(position) : DistanceField::kRangeM;
  if (keep_out_.empty() || free_m == 0.0) return free_m;
  double square = free_m * free_m;
  for (const Eigen::AlignedBox3d& box : keep_out_) square = std::min(square, box.squaredExteriorDistance(position));
  return std::sqrt(square);
}

Obstruction Obstacles::obstruction(const Eigen::Vector3d& position, double clearance_m) const {
  if (distance_m(position) >= clearance_m - kFieldRoundingM) return Obstruction::none;
  const auto is_near = [&](const Eigen::AlignedBox3d& box) { return box.exteriorDistance(position) < clearance_m; };
  if (std::any_of(keep_out_.begin(), keep_out_.end(), is_near)) return Obstruction::keep_out;
  return has_known_obstacle_in(grown(Eigen::AlignedBox3d(position), clearance_m)) ? Obstruction::occupied
                                                                                  : Obstruction::unknown;
}

// This is sphere tracing: nothing can be nearer than the distance here, so that much of the line can be skipped.
double Obstacles::free_length_m(const Eigen::Vector3d& from, const Eigen::Vector3d& direction, double max_m,
                                double clearance_m) const {
  double here_m = distance_m(from);
  if (here_m == 0.0) return 0.0;
  const double least_m = std::min(clearance_m, here_m) - kFieldRoundingM;
  for (double gone_m = 0.0; gone_m < max_m;) {
    const double step_m = std::min(std::max(here_m - least_m, kLineStepM), max_m - gone_m + 1e-9);
    const double next_m = distance_m(from + (gone_m + step_m) * direction);
    if (next_m < least_m) return gone_m + step_m * (here_m - least_m) / (here_m - next_m);
    gone_m += step_m;
    here_m = next_m;
  }
  return max_m;
}

bool Obstacles::is_clear(const Eigen::Vector3d& from, const Eigen::Vector3d& to, double clearance_m) const {
  const double length_m = (to - from).norm();
  return distance_m(from) >= clearance_m - kFieldRoundingM &&
         free_length_m(from, (to - from).normalized(), length_m, clearance_m) >= length_m;
}

Eigen::Vector3d Obstacles::tightest_on(const Eigen::Vector3d& from, const Eigen::Vector3d& to) const {
  Eigen::Vector3d tightest = to;
  double least_m = distance_m(to);
  const double length_m = (to - from).norm();
  for (double gone_m = 0.0; gone_m < length_m && least_m > 0.0;) {
    const Eigen::Vector3d point = from + gone_m / length_m * (to - from);
    const double here_m = distance_m(point);
    if (here_m < least_m) tightest = point;
    least_m = std::min(least_m, here_m);
    gone_m += std::max(here_m - least_m, kLineStepM);
  }
  return tightest;
}

bool Obstacles::has_known_obstacle_in(const Eigen::AlignedBox3d& box) const {
  bool found =
      std::any_of(keep_out_.begin(), keep_out_.end(), [&](const Eigen::AlignedBox3d& b) { return b.intersects(box); });
  for_each_in(grid_.cells_of(box).intersection(grid_.cells.range()),
              [&](const Eigen::Vector3i& cell) { found = found || grid_.cells[cell] == Occupancy::occupied; });
  return found;
}

}  // namespace tellonav
