#include "mapping/teach/walk_monitor.h"

#include <utility>

#include <fmt/format.h>

#include "geometry/angles.h"
#include "landmarks/features/descriptor_matcher.h"
#include "mapping/statistics.h"

namespace tellonav {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kFirstStandS = 1.0;
constexpr double kLastStandS = 3.0;
constexpr double kPauseS = 2.0;
constexpr double kSwitchedOffS = 6.0;  // A longer silence than a weak signal causes at arm's length.
constexpr double kLittleTimeLeftS = 45.0;
constexpr int kHotC = 80;
constexpr double kLowM = 0.4;  // Heights from the markers are this rough, because the lens and the mount are unknown.
constexpr double kRangeFloorM = 0.3;
constexpr double kRoughFocalShare = 0.8;
constexpr int kHeightsToAverage = 40;
constexpr int kEnoughPlaces = 5;
constexpr double kEnoughTipRad = radians(16.0);
constexpr double kRestingRad = radians(1.5);
constexpr float kFastWidthsS = 1.0F;  // In frame widths a second: about 60 degrees a second, at which markers blur.
constexpr double kFastTurnRadS = radians(75.0);
constexpr int kEnoughMarkers = 6;
constexpr int kFramesOfARealMarker = 5;
constexpr std::size_t kFeaturesOfAView = 150;  // With fewer, the view counts as blank.
constexpr std::size_t kRestingFeatures = 120;
constexpr int kMaxBitsAtRest = 45;

std::string markers_named(const std::vector<int>& ids) {
  constexpr std::size_t kMaxNamed = 4;
  const std::span named = std::span(ids).first(std::min(ids.size(), kMaxNamed));
  return fmt::format("marker{} {}{}", ids.size() == 1 ? "" : "s", fmt::join(named.begin(), named.end(), ", "),
                     ids.size() > kMaxNamed ? " and more" : "");
}

}  // namespace

bool WalkMonitor::Stillness::have_markers_moved(float reach_px, std::span<const Detection> detections) const {
  int stayed = 0;
  int left = 0;
  for (const Detection& detection : detections) {
    const auto before = resting_.find(detection.id);
    if (before == resting_.end()) continue;
    const bool is_there = (centre_of(detection.corners) - centre_of(before->second)).norm() < reach_px &&
                          std::abs(area_of(detection.corners) / area_of(before->second) - 1.0F) < 0.1F;
    ++(is_there ? stayed : left);
  }
  return !detections.empty() && left >= stayed;
}

bool WalkMonitor::Stillness::have_features_moved(float reach_px, std::span<const Feature> features) const {
  const auto stayed = std::count_if(resting_features_.begin(), resting_features_.end(), [&](const Feature& before) {
    return std::any_of(features.begin(), features.end(), [&](const Feature& now) {
      return (now.pixel - before.pixel).squaredNorm() < reach_px * reach_px &&
             bounded_distance(now.descriptor, before.descriptor, kMaxBitsAtRest) <= kMaxBitsAtRest;
    });
  });
  return 8 * stayed <= std::ssize(resting_features_);
}

bool WalkMonitor::Stillness::on_view(int width, const Recording::View& view) {
  const float reach_px = share_ * static_cast<float>(width);
  const bool moved =
      view.has_features ? have_features_moved(reach_px, view.features) : have_markers_moved(reach_px, view.detections);
  if (moved) {
    since_s_ = view.time_s;
    resting_.clear();
    resting_features_ = mapping::thinned(view.features, kRestingFeatures);
  }
  for (const Detection& detection : view.detections) resting_.emplace(detection.id, detection.corners);
  return moved;
}

WalkMonitor::WalkMonitor(double marker_size_m, const Pose& body_T_camera)
    : marker_size_m_(marker_size_m), body_R_camera_(body_T_camera.linear()) {}

void WalkMonitor::on_state(double time_s, const DroneState& state) {
  const Eigen::Vector3d turn(state.roll_rad - resting_state_.roll_rad, state.pitch_rad - resting_state_.pitch_rad,
                             wrap_angle(state.yaw_rad - resting_state_.yaw_rad));
  if (!state_ || turn.cwiseAbs().maxCoeff() > kRestingRad) {
    resting_state_ = state;
    state_rests_since_s_ = time_s;
  }
  if (state_ &&
      std::abs(wrap_angle(state.yaw_rad - state_->yaw_rad)) > kFastTurnRadS * std::max(time_s - heard_at_s_, 0.1))
    too_fast_at_s_ = time_s;
  // Some models read over 0.3 m on the floor.
  if (!state_ && state.clearance_m.value_or(1.0) < kLowM) floor_clearance_m_ = *state.clearance_m;
  state_ = state;
  heard_at_s_ = time_s;
  heat_.on_temperature(time_s, state.temperature_c);
  tilts_.extend(Eigen::Vector2d(state.roll_rad, state.pitch_rad));
  headings_.set(static_cast<std::size_t>(8.0 + wrap_angle(state.yaw_rad) / radians(45.0)) % 8);
}

void WalkMonitor::on_time(double time_s) {
  if (ended_ || !lifted_ || !state_ || time_s - heard_at_s_ < kSwitchedOffS) return;
  ended_ = true;
  const bool was_down = state_->clearance_m.value_or(0.0) < std::max(kRangeFloorM, floor_clearance_m_ + 0.03) &&
                        heard_at_s_ - state_rests_since_s_ >= kFirstStandS;
  if (was_down) return;
  cut_short_ = fmt::format("the Tello fell silent after {:.0f} s, at {} C and {} % of its battery. {}", heard_at_s_,
                           state_->temperature_c, state_->battery_percent,
                           state_->temperature_c >= kHotC
                               ? "It has probably switched itself off from heat: let it cool for a few minutes."
                               : "Either it has switched off, which it does after about 4 minutes with its motors "
                                 "off, or its Wi-Fi was lost.");
}

// A marker's height above the camera follows from its position and size in the frame, and hardly depends on the focal
// length.
void WalkMonitor::update_height(Size size, std::span<const Detection> detections) {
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
  for (const Detection& detection : detections) {
    const MarkerHistory& history = markers_[detection.id];
    sum_m += history.heights * (history.height_m - rise_m(detection.corners));
    count += history.heights;
  }
  height_m_ = count > 0 ? std::optional(sum_m / count) : std::nullopt;
  const bool rests = standing_.duration_s(now_s_) > kFirstStandS;
  if (!stood_ && !lifted_ && rests && landmarks_at_s_ == now_s_ && is_low().value_or(true)) {
    stood_ = true;
    height_m_ = 0.0;
  }
  for (const Detection& detection : detections) {
    MarkerHistory& history = markers_[detection.id];
    if (height_m_ && history.heights < kHeightsToAverage)
      history.height_m += (*height_m_ + rise_m(detection.corners) - history.height_m) / ++history.heights;
  }
}

// A hand under the range finder looks like the floor. So a low reading is not accepted while the markers show that the
// drone is high.
std::optional<bool> WalkMonitor::is_low() const {
  // Some Tellos give no reading at all on the floor.
  if (hears_tello() && !state_->clearance_m && !height_m_ && uses_features()) return true;
  if (!hears_tello() || !state_->clearance_m) return height_m_ ? std::optional(*height_m_ < kLowM) : std::nullopt;
  return *state_->clearance_m < std::max(kRangeFloorM, floor_clearance_m_ + 0.03) &&
         height_m_.value_or(0.0) < 1.5 * kLowM;
}

void WalkMonitor::on_view(Size size, const Recording::View& view) {
  const double time_s = now_s_ = view.time_s;
  const std::span<const Detection> detections = view.detections;
  if (view.has_features) features_at_s_ = time_s;
  if (!detections.empty() || view.features.size() >= kFeaturesOfAView) landmarks_at_s_ = time_s;
  bool moved = false;
  if (view.has_features || !uses_features()) {
    standing_.on_view(size.width, view);
    moved = pausing_.on_view(size.width, view);
  }
  for (const Detection& detection : detections) {
    MarkerHistory& history = markers_[detection.id];
    const auto age_s = static_cast<float>(time_s - std::exchange(history.time_s, time_s));
    const float moved_px =
        (centre_of(detection.corners) - std::exchange(history.centre, centre_of(detection.corners))).norm();
    if (history.places > 0 && moved_px > kFastWidthsS * age_s * static_cast<float>(size.width)) too_fast_at_s_ = time_s;
    ++history.frames;
    history.places += static_cast<int>(moved || history.places == 0);
    for (const Detection& other : detections) history.neighbours.insert(other.id);
  }
  update_height(size, detections);

  const std::optional<bool> low = is_low();
  lifted_ = lifted_ || !low.value_or(true);
  const bool is_blind = time_s - landmarks_at_s_ > kFirstStandS;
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

std::vector<int> WalkMonitor::unconnected() const {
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
  for (const auto& [id, history] : markers_) {
    if (!reached.contains(id) && history.places >= kEnoughPlaces) ids.push_back(id);
  }
  return ids;
}

bool WalkMonitor::has_enough_markers() const {
  const auto is_real = [](const auto& entry) { return entry.second.frames >= kFramesOfARealMarker; };
  return std::count_if(markers_.begin(), markers_.end(), is_real) >= kEnoughMarkers;
}

WalkMonitor::Coverage WalkMonitor::coverage() const {
  const auto share = [&](int axis) { return state_ ? std::min(tilts_.sizes()[axis] / kEnoughTipRad, 1.0) : 0.0; };
  return {static_cast<unsigned>(headings_.to_ulong()), share(0), share(1)};
}

std::string WalkMonitor::progress() const {
  std::string text;
  if (marker_size_m_ > 0.0) text = fmt::format("{} marker{}, ", markers_.size(), markers_.size() == 1 ? "" : "s");
  text += fmt::format("{} pause{}", pauses_, pauses_ == 1 ? "" : "s");
  if (const auto left_s = heat_.time_left_s(); left_s && hears_tello()) {
    const int tens = static_cast<int>(*left_s / 10.0);
    text += fmt::format(", about {}:{}0 left at {} C of {}", tens / 6, tens % 6, state_->temperature_c,
                        HeatBudget::kLimitC);
  }
  return text;
}

std::string WalkMonitor::advice() const {
  const std::string tello = hears_tello() ? "" : " The Tello is not heard.";
  if (ended_)
    return cut_short_.empty() ? "It is down. Processing the walk." : "The Tello is gone. Processing the walk.";
  if (hears_tello() && heat_.time_left_s() < kLittleTimeLeftS) {
    return lifted_ ? "The Tello may soon switch off from heat. Finish, and put it down."
                   : "The Tello may soon switch off from heat. Let it cool before you walk.";
  }
  if (!lifted_ && landmarks_at_s_ < now_s_ - kFirstStandS)
    return "The camera sees almost nothing. Stand it on the floor, facing the room." + tello;
  if (!lifted_) return (stood_ ? "Lift it, and carry it once round the room." : "Let it stand on the floor.") + tello;
  if (in_pause_) return "That is a waypoint. Walk on, or put it down.";

  std::vector<std::string> missing;
  if (now_s_ - too_fast_at_s_ < 1.0) missing.emplace_back("slow down");
  if (now_s_ - landmarks_at_s_ > kFirstStandS)
    missing.emplace_back(uses_features() ? "this view is too blank" : "no marker is in view");
  if (state_ && pauses_ == 0 && headings_.count() < 7) missing.emplace_back("turn to face every wall");
  if (state_ && tilts_.sizes().x() < kEnoughTipRad) missing.emplace_back("tip it sideways");
  if (state_ && tilts_.sizes().y() < kEnoughTipRad) missing.emplace_back("tip its nose up and down");
  std::array<std::vector<int>, 2> rare;
  for (const auto& [id, history] : markers_) {
    if (history.places < kEnoughPlaces) rare[history.places > 1 ? 1 : 0].push_back(id);
  }
  if (!rare[0].empty()) missing.push_back(markers_named(rare[0]) + " seen once");
  if (!rare[1].empty()) missing.push_back(markers_named(rare[1]) + " seldom seen");
  if (const std::vector<int> ids = unconnected(); !ids.empty() && !uses_features())
    missing.push_back(markers_named(ids) + " never seen with the rest");
  if (missing.empty()) return "Hold it still for 2 s at each waypoint, then put it down." + tello;
  std::string text = fmt::format("{}.{}", fmt::join(missing, "; "), tello);
  text[0] = static_cast<char>(std::toupper(text[0]));
  return text;
}

}  // namespace tellonav
