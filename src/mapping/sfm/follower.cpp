#include "mapping/sfm/follower.h"

#include "mapping/bundle_adjustment/attitude.h"
#include "mapping/bundle_adjustment/progress.h"
#include "mapping/bundle_adjustment/statistics.h"
#include "mapping/sfm/track_pose.h"

namespace tellonav::mapping {
namespace {

constexpr double kFirstRange = 3.0;  // It sets the unit, to about a metre indoors.

// How far features are looked for, as shares of the frame's width.
constexpr float kTightReach = 0.002F;
constexpr float kCloseReach = 0.008F;
constexpr float kUsualReach = 0.06F;
constexpr float kLoopReach = 0.15F;
constexpr float kAnyReach = 2.0F;

// The film is gone through three times, asking for fewer of count_spots() each time. So poor views are placed last,
// against the best map and with the Tello's attitude known, and not at the head of a chain.
constexpr std::array kSpotsInEachPass{52, 30, 13};
constexpr int kLeastSpotsBetween = 6;  // Two placed frames, which vouch for it.
constexpr double kLongestBridgeS = 1.1;
constexpr int kPlainSpots = 38;
constexpr double kTelloNoiseRad = 0.018;
constexpr double kTelloTurnRad = 0.035;  // How far out it may be: at once, and for each radian and second.
constexpr double kTelloTurnShare = 0.03;
constexpr double kTelloDriftRadS = 0.005;
constexpr int kLeastSpotsOfALeap = 24;

// A frame this far from every key frame becomes one. Distances between views are in these units.
constexpr double kKeyTurnRad = 0.13;
constexpr double kKeyShiftOfRange = 0.045;
constexpr double kLongStep = 2.5;
constexpr double kMostRevisitDistance = 3.0;
constexpr std::size_t kFirmMatchesOfARevisit = 120;
constexpr double kMostLoopDistance = 12.0;
constexpr double kMostLoopCorrection = 5.0;
constexpr double kClosedLoop = 0.15;

constexpr std::size_t kLocalKeys = 8;
constexpr std::size_t kMovedKeys = 4;
constexpr std::size_t kRecentKeys = 12;
constexpr std::size_t kLoopKeys = 4;
constexpr std::size_t kKeysToSearch = 2;  // For each frame, while it is lost.
constexpr double kGrowthBetweenAdjustments = 1.35;

struct Placing {
  Pose world_T_camera;
  std::vector<TrackMatch> matches;
  int spots = 0;
};

double view_distance(const Tracks& tracks, const Pose& a, const Pose& b, int key) {
  return std::hypot(angle_between(a.linear(), b.linear()) / kKeyTurnRad,
                    (a.translation() - b.translation()).norm() / (kKeyShiftOfRange * tracks.range_of(key)));
}

double distance_to_key(const Tracks& tracks, const Pose& pose, int key) {
  return view_distance(tracks, pose, tracks.pose_of(key), key);
}

std::vector<int> nearest_keys(const Tracks& tracks, const Pose& pose, const std::vector<int>& keys, std::size_t most) {
  std::vector<std::pair<double, int>> ranked;
  ranked.reserve(keys.size());
  for (const int key : keys) ranked.emplace_back(distance_to_key(tracks, pose, key), key);
  std::sort(ranked.begin(), ranked.end());
  std::vector<int> nearest;
  for (std::size_t i = 0; i < std::min(most, ranked.size()); ++i) nearest.push_back(ranked[i].second);
  return nearest;
}

std::vector<TrackMatch> match_within(const Tracks& tracks, int frame, const Pose& pose, const std::vector<int>& keys,
                                     float reach) {
  return match_tracks(tracks, frame, pose, keys, reach * static_cast<float>(tracks.lens().calibration().width));
}

/// The matches from afar must be enough by themselves: a tight search finds some at any pose.
std::optional<Placing> place(const Tracks& tracks, int frame, const Pose& guess, const std::vector<int>& keys,
                             float reach, int least_spots, double most_turn_rad = kInfinity) {
  const TrackPose rough =
      search_pose(tracks, frame, match_within(tracks, frame, guess, keys, reach), guess, most_turn_rad);
  if (rough.spots < least_spots) return std::nullopt;
  const Pose& start = rough.world_T_camera;
  const Pose pose =
      fit_pose(tracks, frame, match_within(tracks, frame, start, keys, kCloseReach), start).world_T_camera;
  return Placing{pose, match_within(tracks, frame, pose, keys, kTightReach), rough.spots};
}

/// How far a frame is turned from where its neighbours and the Tello put it. Such a frame is as far to one side.
double turn_misfit_rad(const Tracks& tracks, int frame) {
  std::vector<double> misfits;
  for (int other = std::max(frame - 10, 0); other < std::min<std::ptrdiff_t>(frame + 11, std::ssize(tracks.frames));
       ++other) {
    const auto turn = tracks.frames[other].world_T_camera ? tracks.turn_between(other, frame) : std::nullopt;
    if (turn) misfits.push_back(angle_between(tracks.pose_of(other).linear() * *turn, tracks.pose_of(frame).linear()));
  }
  return median_of(misfits);
}

/// Between the placed frames on either side, if they are near.
std::optional<Pose> pose_between(const Tracks& tracks, int frame) {
  const auto is_placed = [](const SurveyFrame& other) { return other.world_T_camera.has_value(); };
  const auto at = tracks.frames.begin() + frame;
  const auto before = std::find_if(std::make_reverse_iterator(at), tracks.frames.rend(), is_placed);
  const auto after = std::find_if(at, tracks.frames.end(), is_placed);
  if (before == tracks.frames.rend() || after == tracks.frames.end() ||
      after->time_s - before->time_s > kLongestBridgeS)
    return std::nullopt;
  const double share = (at->time_s - before->time_s) / (after->time_s - before->time_s);
  return extrapolate(*before->world_T_camera, *after->world_T_camera, share - 1.0);
}

class Follower {
 public:
  Follower(Tracks& tracks, int first) : tracks_(&tracks), anchors_(tracks.frames.size()) {
    tracks.frames[first].world_T_camera = Pose::Identity();
    tracks.add_key(first, kFirstRange);
    anchors_[first] = {first, Pose::Identity()};
  }

  void follow(int step, int least_spots) {
    least_spots_ = least_spots;
    const int count = static_cast<int>(anchors_.size());
    int last = -1;
    for (int frame = step > 0 ? 0 : count - 1; frame >= 0 && frame < count; frame += step) {
      if (is_placed(frame) || (last >= 0 && try_after(frame, last, step))) last = frame;
      progress_.show(fmt::format("Following frame {} of {}: {} key frames", frame + 1, count, tracks_->keys().size()));
    }
  }

  void finish_pass() {
    adjust_all();
    update_frames();
  }

 private:
  /// A frame moves with a key frame.
  struct Anchor {
    int key = -1;
    Pose key_T_camera = Pose::Identity();
  };

  bool is_placed(int frame) const { return frame >= 0 && frame < std::ssize(anchors_) && anchors_[frame].key >= 0; }
  /// Each pose is made from those before it, so their rounding would double with each key frame.
  Pose pose_at(int frame) const {
    const Pose pose = tracks_->pose_of(anchors_[frame].key) * anchors_[frame].key_T_camera;
    return make_pose(Eigen::Quaterniond(pose.linear()).normalized().toRotationMatrix(), pose.translation());
  }
  std::vector<int> local_keys(int key, const Pose& pose) const {
    return nearest_keys(*tracks_, pose, tracks_->company_of(key), kLocalKeys);
  }

  Pose predict(int frame, int last, int step) const {
    if (frame != last + step || !is_placed(last - step)) return pose_at(last);
    const auto time_of = [&](int index) { return tracks_->frames[index].time_s; };
    const double share = (time_of(frame) - time_of(last)) / (time_of(last) - time_of(last - step));
    return extrapolate(pose_at(last - step), pose_at(last), std::clamp(share, 0.0, 1.5));
  }

  /// From a guess; with the Tello's turn since `last`, if that is known.
  std::optional<Placing> try_from(Pose guess, int frame, int last, int key, float reach, int least_spots) const {
    double most_turn_rad = kInfinity;
    const std::vector<int> keys =
        nearest_keys(*tracks_, guess, tracks_->company_of(key), reach < kAnyReach ? kLocalKeys : 2);
    if (const auto turn = tracks_->turn_between(last, frame)) {
      guess.linear() = pose_at(last).linear() * *turn;
      reach = std::min(reach, 2.0F * kLoopReach);
      most_turn_rad = kTelloTurnRad + kTelloTurnShare * Eigen::AngleAxisd(*turn).angle() +
                      kTelloDriftRadS * std::abs(tracks_->frames[frame].time_s - tracks_->frames[last].time_s);
    }
    return place(*tracks_, frame, guess, keys, reach, least_spots, most_turn_rad);
  }

  bool try_after(int frame, int last, int step) {
    int key = anchors_[last].key;
    tracks_->frames[frame].velocity = tracks_->frames[last].velocity;
    auto placing = try_from(predict(frame, last, step), frame, last, key, kUsualReach, least_spots_);
    const auto try_from_afar = [&](int other, int least_spots) {
      auto found = try_from(tracks_->pose_of(other), frame, last, other, kAnyReach,
                            std::max(least_spots, placing ? placing->spots + 1 : least_spots_));
      if (!found) return;
      placing = std::move(found);
      key = other;
    };
    // The last frame may have what is now in view, and the key frames not.
    if (!placing && !tracks_->is_key(last) && distance_to_key(*tracks_, pose_at(last), key) > 0.5) promote(last);
    if (!placing || placing->spots < kPlainSpots) try_from_afar(anchors_[last].key, least_spots_);
    for (std::size_t i = 0; i < std::min(kKeysToSearch, tracks_->keys().size() - 1) && !placing; ++i)
      try_from_afar(tracks_->keys()[(searched_ += 7919) % tracks_->keys().size()], kLeastSpotsOfALeap);
    if (!placing) return false;

    const Pose& pose = placing->world_T_camera;
    const std::vector<int> near = local_keys(key, pose);
    anchors_[frame] = {near[0], tracks_->pose_of(near[0]).inverse() * pose};
    update_velocities(frame);
    if (is_news(*placing, near)) promote(frame);
    return true;
  }

  void update_frames() {
    for (int frame = 0; frame < std::ssize(anchors_); ++frame)
      tracks_->frames[frame].world_T_camera = is_placed(frame) ? std::optional(pose_at(frame)) : std::nullopt;
    find_velocities(placed_in(tracks_->frames));
  }

  void update_velocities(int frame) {
    std::vector<SurveyFrame> around;
    for (int i = frame - 2; i <= frame + 2; ++i) {
      if (is_placed(i)) around.push_back({.time_s = tracks_->frames[i].time_s, .world_T_camera = pose_at(i)});
    }
    find_velocities(placed_in(around));
    auto found = around.begin();
    for (int i = frame - 2; i <= frame + 2; ++i) {
      if (is_placed(i) && std::abs(i - frame) < 2) tracks_->frames[i].velocity = found->velocity;
      found += static_cast<int>(is_placed(i));
    }
  }

  bool is_recent(int key) const {
    const auto recent = last_keys(kRecentKeys);
    return std::find(recent.begin(), recent.end(), key) != recent.end();
  }
  std::vector<int> last_keys(std::size_t most) const {
    const std::vector<int>& keys = tracks_->keys();
    return {keys.end() - static_cast<std::ptrdiff_t>(std::min(most, keys.size())), keys.end()};
  }

  /// Where it has been before, key frames are fewer. So the work grows with the room more than with the walk.
  bool is_news(const Placing& placing, const std::vector<int>& near) const {
    const bool is_known =
        placing.matches.size() > kFirmMatchesOfARevisit && placing.matches[kFirmMatchesOfARevisit].doubt < 0.02;
    return std::all_of(near.begin(), near.end(), [&](int key) {
      return distance_to_key(*tracks_, placing.world_T_camera, key) >
             (is_known && !is_recent(key) ? kMostRevisitDistance : 1.0);
    });
  }

  void join_all(int frame, const std::vector<TrackMatch>& matches) {
    for (const TrackMatch& match : matches) tracks_->join(match.old, {frame, match.feature}, match.meeting);
  }

  void promote(int frame) {
    const Pose pose = pose_at(frame);
    const auto matches = match_within(*tracks_, frame, pose, local_keys(anchors_[frame].key, pose), kTightReach);
    const double step = distance_to_key(*tracks_, pose, anchors_[frame].key);
    tracks_->frames[frame].world_T_camera = pose;
    tracks_->add_key(frame, tracks_->range_of(anchors_[frame].key));
    anchors_[frame] = {frame, Pose::Identity()};
    join_all(frame, matches);
    if (static_cast<double>(tracks_->keys().size()) >= kGrowthBetweenAdjustments * adjusted_keys_) {
      adjust_all();
    } else {
      adjust_round(frame, step > kLongStep ? 12 : 4);
    }
    // After a long step, the distances that are now known lead to more matches.
    if (step > kLongStep) {
      const Pose& moved = tracks_->pose_of(frame);
      std::vector<int> keys = local_keys(frame, moved);
      std::erase(keys, frame);
      join_all(frame, match_within(*tracks_, frame, moved, keys, kTightReach));
      adjust_round(frame, 12);
    }
    close_loop(frame);
  }

  void adjust_round(int key, int most_steps) {
    const std::vector<int> company = tracks_->company_of(key);
    std::vector<int> moved = last_keys(kMovedKeys);
    std::erase_if(moved, [&](int other) { return std::find(company.begin(), company.end(), other) == company.end(); });
    tracks_->adjust(moved, {.most_steps = most_steps, .holds_rig = true});
  }

  void adjust_all(int most_steps = 8) {
    tracks_->drop_pairs();
    update_frames();
    tracks_->attach_attitudes();
    if (tracks_->keys().size() > 1) tracks_->adjust(tracks_->keys(), {.most_steps = most_steps});
    adjusted_keys_ = static_cast<double>(tracks_->keys().size());
  }

  /// Old key frames that should see the same are asked where this one is. Two places may look alike, so the answer
  /// must be near, and the whole film must bend to it.
  void close_loop(int frame) {
    const Pose pose = tracks_->pose_of(frame);
    std::vector<int> old = tracks_->keys();
    old.resize(old.size() - last_keys(kRecentKeys).size());
    const std::vector<int> company = tracks_->company_of(frame);
    std::erase_if(old, [&](int key) { return std::find(company.begin(), company.end(), key) != company.end(); });
    old = nearest_keys(*tracks_, pose, old, kLoopKeys);
    if (old.empty() || distance_to_key(*tracks_, pose, old[0]) > kMostLoopDistance) return;
    auto placing = place(*tracks_, frame, pose, old, kLoopReach, kLeastSpotsOfALeap);
    if (!placing) return;
    std::erase_if(placing->matches, [](const TrackMatch& match) { return match.doubt > 0.05; });
    const double correction = view_distance(*tracks_, pose, placing->world_T_camera, frame);
    if (correction < kClosedLoop) return join_all(frame, placing->matches);
    if (correction > kMostLoopCorrection || tracks_->keys().size() < next_loop_at_) return;

    next_loop_at_ = tracks_->keys().size() + 2 + tracks_->keys().size() / 25;
    Tracks before = *tracks_;
    join_all(frame, placing->matches);
    adjust_all(15);
    const auto holds = [&](const TrackMatch& match) {
      const Track* track = tracks_->track_of(match.old);
      return track != nullptr && track == tracks_->track_of({frame, match.feature});
    };
    if (2 * std::count_if(placing->matches.begin(), placing->matches.end(), holds) < std::ssize(placing->matches))
      *tracks_ = std::move(before);
  }

  Tracks* tracks_;
  std::vector<Anchor> anchors_;  // By frame.
  int least_spots_ = 0;
  double adjusted_keys_ = 1.0;
  std::size_t searched_ = 0;
  std::size_t next_loop_at_ = 0;
  Progress progress_;
};

}  // namespace

int best_start(Tracks tracks, const std::vector<int>& frames) {
  // Its ends are where it stood.
  const std::vector<int> middle(frames.begin() + std::ssize(frames) / 8, frames.end() - std::ssize(frames) / 8);
  std::pair best{0, middle[0]};
  for (const int frame : thinned(middle, 30)) {
    if (frame + 2 >= std::ssize(tracks.frames) || tracks.features_of(frame).empty()) continue;
    tracks.frames[frame].world_T_camera = Pose::Identity();
    tracks.add_key(frame, kFirstRange);
    if (const auto placing = place(tracks, frame + 2, Pose::Identity(), {frame}, kAnyReach, 1))
      best = std::max(best, {placing->spots, frame});
  }
  return best.second;
}

void follow_film(Tracks& tracks, int first) {
  Follower follower(tracks, first);
  for (const int least_spots : kSpotsInEachPass) {
    for (const int step : {1, -1}) follower.follow(step, least_spots);
    follower.finish_pass();
    if (placed_in(tracks.frames).size() == tracks.frames.size()) break;
  }
}

void place_the_rest(Tracks& tracks) {
  const double usual_range = tracks.usual_range();
  for (int index = 0; index < std::ssize(tracks.frames); ++index) {
    SurveyFrame& frame = tracks.frames[index];
    const std::optional<Pose> start = frame.world_T_camera ? frame.world_T_camera : pose_between(tracks, index);
    if (!start) continue;
    const Pose& guess = *start;
    const std::vector<int> keys = nearest_keys(tracks, guess, tracks.keys(), kLocalKeys);
    std::vector<TrackMatch> matches =
        match_within(tracks, index, guess, keys, frame.world_T_camera ? kCloseReach : 0.5F * kUsualReach);
    std::erase_if(matches, [&](const TrackMatch& match) { return tracks.track_of(match.old) == nullptr; });
    std::vector<TrackMatch> firm = matches;
    std::erase_if(firm, [&](const TrackMatch& match) { return !tracks.track_of(match.old)->is_valid(); });
    if (firm.size() >= kFirmMatchesOfARevisit / 3) matches = firm;
    const TrackPose fit = fit_pose(tracks, index, matches, guess);
    if (fit.spots >= kLeastSpotsBetween && !tracks.is_key(index)) frame.world_T_camera = fit.world_T_camera;
    frame.sigma_m = std::min(fit.sigma, usual_range);
  }
  find_velocities(placed_in(tracks.frames));
  for (int index = 0; index < std::ssize(tracks.frames); ++index) {
    SurveyFrame& frame = tracks.frames[index];
    if (frame.world_T_camera)
      frame.sigma_m += usual_range * std::max(turn_misfit_rad(tracks, index) - kTelloNoiseRad, 0.0);
  }
}

}  // namespace tellonav::mapping
