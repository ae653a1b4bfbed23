#include "teach/walk_watch.h"

#include <utility>

#include <fmt/format.h>

#include "geometry/angles.h"

namespace tellonav {
namespace {

constexpr double kFirstStandS = 1.0;
constexpr double kLastStandS = 3.0;
constexpr double kPauseS = 2.0;
constexpr double kLowM = 0.4;  // The markers' heights are that rough, through an unknown lens and mount.
constexpr double kRangeFloorM = 0.3;
constexpr double kRoughFocalShare = 0.8;
constexpr int kHeightsToAverage = 40;
constexpr int kEnoughPlaces = 5;
constexpr double kEnoughTipRad = radians(16.0);
constexpr double kRestingRad = radians(1.5);
constexpr float kHurriedWidthsS = 1.0F;  // Some 60 degrees a second, at which markers blur.

std::string markers_named(const std::vector<int>& ids) {
  constexpr std::size_t kMostNamed = 4;
  const std::span named = std::span(ids).first(std::min(ids.size(), kMostNamed));
  return fmt::format("marker{} {}{}", ids.size() == 1 ? "" : "s", fmt::join(named.begin(), named.end(), ", "),
                     ids.size() > kMostNamed ? " and more" : "");
}

}  // namespace

bool WalkWatch::Stillness::on_view(double time_s, int width, std::span<const Sighting> sightings) {
  int stayed = 0;
  int left = 0;
  for (const Sighting& sighting : sightings) {
    const auto before = resting_.find(sighting.id);
    if (before == resting_.end()) continue;
    const bool is_there =
        (centre_of(sighting.corners) - centre_of(before->second)).norm() < share_ * static_cast<float>(width) &&
        std::abs(area_of(sighting.corners) / area_of(before->second) - 1.0F) < 0.1F;
    ++(is_there ? stayed : left);
  }
  const bool moved = !sightings.empty() && left >= stayed;
  if (moved) restart(time_s);
  for (const Sighting& sighting : sightings) resting_.emplace(sighting.id, sighting.corners);
  return moved;
}

void WalkWatch::Stillness::restart(double time_s) {
  since_s_ = time_s;
  resting_.clear();
}

WalkWatch::WalkWatch(double marker_size_m, const Pose& body_T_camera)
    : marker_size_m_(marker_size_m), body_R_camera_(body_T_camera.linear()) {}

void WalkWatch::on_state(double time_s, const DroneState& state) {
  const Eigen::Vector3d turn(state.roll_rad - resting_state_.roll_rad, state.pitch_rad - resting_state_.pitch_rad,
                             wrap_angle(state.yaw_rad - resting_state_.yaw_rad));
  if (!state_ || turn.cwiseAbs().maxCoeff() > kRestingRad) {
    resting_state_ = state;
    state_rests_since_s_ = time_s;
  }
  // Some models read over 0.3 m on the floor.
  if (!state_ && state.clearance_m.value_or(1.0) < kLowM) floor_clearance_m_ = *state.clearance_m;
  state_ = state;
  heard_at_s_ = time_s;
  tilts_.extend(Eigen::Vector2d(state.roll_rad, state.pitch_rad));
  headings_.set(static_cast<std::size_t>(8.0 + wrap_angle(state.yaw_rad) / radians(45.0)) % 8);
}

// A marker's height over the camera follows from its place and size in the frame, almost whatever the focal length.
void WalkWatch::follow_height(Size size, std::span<const Sighting> sightings) {
  const Eigen::Vector3d tilt =
      hears_tello() ? Eigen::Vector3d(state_->roll_rad, state_->pitch_rad, 0.0) : Eigen::Vector3d::Zero();
  const Eigen::Vector3d up = (rotation_from_rpy(tilt) * body_R_camera_).row(2);
  const auto rise_m = [&](const Quad& q) {
    const double side_px = 0.5 * std::max((q[1] - q[0] + q[2] - q[3]).norm(), (q[3] - q[0] + q[2] - q[1]).norm());
    const Eigen::Vector3d ray(centre_of(q).x() - 0.5 * size.width, centre_of(q).y() - 0.5 * size.height,
                              kRoughFocalShare * size.width);
    return up.dot(ray) * marker_size_m_ / side_px;
  };
  double sum_m = 0.0;
  int count = 0;
  for (const Sighting& sighting : sightings) {
    const Seen& seen = markers_[sighting.id];
    sum_m += seen.heights * (seen.height_m - rise_m(sighting.corners));
    count += seen.heights;
  }
  height_m_ = count > 0 ? std::optional(sum_m / count) : std::nullopt;
  const bool rests = standing_.duration_s(now_s_) > kFirstStandS;
  if (!stood_ && !lifted_ && rests && !sightings.empty() && is_low().value_or(true)) {
    stood_ = true;
    height_m_ = 0.0;
  }
  for (const Sighting& sighting : sightings) {
    Seen& seen = markers_[sighting.id];
    if (height_m_ && seen.heights < kHeightsToAverage)
      seen.height_m += (*height_m_ + rise_m(sighting.corners) - seen.height_m) / ++seen.heights;
  }
}

// A hand under the range finder reads as the floor, so that alone is not believed while the markers know better.
std::optional<bool> WalkWatch::is_low() const {
  if (!hears_tello() || !state_->clearance_m) return height_m_ ? std::optional(*height_m_ < kLowM) : std::nullopt;
  return *state_->clearance_m < std::max(kRangeFloorM, floor_clearance_m_ + 0.03) &&
         height_m_.value_or(0.0) < 1.5 * kLowM;
}

void WalkWatch::on_view(double time_s, Size size, std::span<const Sighting> sightings) {
  now_s_ = time_s;
  if (!sightings.empty()) seen_at_s_ = time_s;
  standing_.on_view(time_s, size.width, sightings);
  const bool moved = pausing_.on_view(time_s, size.width, sightings);
  for (const Sighting& sighting : sightings) {
    Seen& seen = markers_[sighting.id];
    const auto age_s = static_cast<float>(time_s - std::exchange(seen.time_s, time_s));
    const float moved_px =
        (centre_of(sighting.corners) - std::exchange(seen.centre, centre_of(sighting.corners))).norm();
    if (seen.places > 0 && moved_px > kHurriedWidthsS * age_s * static_cast<float>(size.width)) hurried_at_s_ = time_s;
    seen.places += static_cast<int>(moved || seen.places == 0);
    for (const Sighting& other : sightings) seen.neighbours.insert(other.id);
  }
  follow_height(size, sightings);

  const std::optional<bool> low = is_low();
  lifted_ = lifted_ || !low.value_or(true);
  const bool is_blind = time_s - seen_at_s_ > kFirstStandS;
  const double tello_rests_s = hears_tello() ? time_s - state_rests_since_s_ : 0.0;
  const double stood_s = is_blind ? tello_rests_s : standing_.duration_s(time_s);
  if (!low.value_or(true)) low_since_s_ = time_s;
  ended_ = ended_ || (lifted_ && low.value_or(false) && std::min(stood_s, time_s - low_since_s_) >= kLastStandS);
  if (moved || is_blind) in_pause_ = false;
  if (!in_pause_ && !is_blind && lifted_ && !low.value_or(false) && pausing_.duration_s(time_s) >= kPauseS) {
    in_pause_ = true;
    ++pauses_;
  }
}

std::vector<int> WalkWatch::unconnected() const {
  if (markers_.empty()) return {};
  const auto fewer = [](const auto& a, const auto& b) {
    return a.second.neighbours.size() < b.second.neighbours.size();
  };
  std::set<int> reached;
  for (std::vector<int> next{std::max_element(markers_.begin(), markers_.end(), fewer)->first}; !next.empty();) {
    const int id = next.back();
    next.pop_back();
    if (reached.insert(id).second)
      next.insert(next.end(), markers_.at(id).neighbours.begin(), markers_.at(id).neighbours.end());
  }
  std::vector<int> ids;
  for (const auto& [id, seen] : markers_) {
    if (!reached.contains(id) && seen.places >= kEnoughPlaces) ids.push_back(id);
  }
  return ids;
}

std::string WalkWatch::progress() const {
  return fmt::format("{} marker{}, {} pause{}", markers_.size(), markers_.size() == 1 ? "" : "s", pauses_,
                     pauses_ == 1 ? "" : "s");
}

std::string WalkWatch::advice() const {
  const std::string tello = hears_tello() ? "" : " The Tello is not heard.";
  if (ended_) return "It is down. Working it out.";
  if (!lifted_ && markers_.empty()) return "No marker is in view. Stand it on the floor, facing some." + tello;
  if (!lifted_) return (stood_ ? "Lift it, and carry it once round the room." : "Let it stand on the floor.") + tello;
  if (in_pause_) return "That is a waypoint. Walk on, or put it down.";

  std::vector<std::string> lacks;
  if (now_s_ - hurried_at_s_ < 1.0) lacks.emplace_back("slow down");
  if (now_s_ - seen_at_s_ > kFirstStandS) lacks.emplace_back("no marker is in view");
  if (state_ && pauses_ == 0 && headings_.count() < 7) lacks.emplace_back("turn to face every wall");
  if (state_ && tilts_.sizes().x() < kEnoughTipRad) lacks.emplace_back("tip it sideways");
  if (state_ && tilts_.sizes().y() < kEnoughTipRad) lacks.emplace_back("tip its nose up and down");
  std::array<std::vector<int>, 2> rare;
  for (const auto& [id, seen] : markers_) {
    if (seen.places < kEnoughPlaces) rare[seen.places > 1 ? 1 : 0].push_back(id);
  }
  if (!rare[0].empty()) lacks.push_back(markers_named(rare[0]) + " seen once");
  if (!rare[1].empty()) lacks.push_back(markers_named(rare[1]) + " seldom seen");
  if (const std::vector<int> ids = unconnected(); !ids.empty())
    lacks.push_back(markers_named(ids) + " never seen with the rest");
  if (lacks.empty()) return "Hold it still for 2 s at each waypoint, then put it down." + tello;
  std::string text = fmt::format("{}.{}", fmt::join(lacks, "; "), tello);
  text[0] = static_cast<char>(std::toupper(text[0]));
  return text;
}

}  // namespace tellonav
