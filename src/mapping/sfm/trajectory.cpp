#include "mapping/sfm/trajectory.h"

#include <fmt/core.h>

#include <filesystem>

#include "config/rows.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kSameTimeS = 0.004;
constexpr double kLongestGapS = 0.15;
constexpr double kMinDateS = 1e8;  // A larger time is a Unix date, not a time within a video.

double as_seconds(double time) { return time > 1e14 ? 1e-9 * time : time; }

}  // namespace

Trajectory::Trajectory(const TextFile& file) {
  for_each_row(file, ',', [&](const Node& row) {
    const std::vector<Node>& words = row.children;
    if (words.empty()) return;
    if (words.size() != 8) {
      row.fail(fmt::format("this line has {} fields. A TUM pose has 8: time x y z qx qy qz qw, with decimal points.",
                           words.size()));
    }
    const auto value = [&](std::size_t i) { return words[i].number(-1e5, 1e5, "a value"); };
    const Eigen::Quaterniond turn(value(7), value(4), value(5), value(6));
    if (!(std::abs(turn.norm() - 1.0) < 0.01))
      row.fail("this quaternion is not of length one. The order is time x y z qx qy qz qw.");
    const Pose& pose =
        in_order_.emplace_back(make_pose(turn.normalized().toRotationMatrix(), {value(1), value(2), value(3)}));
    extent_.extend(pose.translation());
    if (const auto time = parse_number(words[0].scalar)) {
      by_time_.insert_or_assign(as_seconds(*time), pose);
    } else {
      by_name_.insert_or_assign(std::filesystem::path(words[0].scalar).filename(), pose);
    }
  });
  if (in_order_.empty())
    throw InputError(file.name, 1, "there are no poses. Give a TUM trajectory: time x y z qx qy qz qw on each line.");
}

std::optional<Pose> Trajectory::at(double time_s) const {
  const auto after = by_time_.lower_bound(time_s - kSameTimeS);
  if (after == by_time_.end()) return std::nullopt;
  if (after->first <= time_s + kSameTimeS) return after->second;
  if (after == by_time_.begin()) return std::nullopt;
  const auto before = std::prev(after);
  if (after->first - before->first > kLongestGapS) return std::nullopt;
  return extrapolate(before->second, after->second, (time_s - after->first) / (after->first - before->first));
}

std::optional<Pose> Trajectory::of_video_frame(double time_s) const {
  const bool dated = !by_time_.empty() && by_time_.begin()->first > kMinDateS;
  return at(dated ? by_time_.begin()->first + time_s : time_s);
}

std::optional<Pose> Trajectory::of_image(const std::string& path, std::size_t number) const {
  const std::filesystem::path file(path);
  if (!by_name_.empty()) {
    const auto named = by_name_.find(file.filename());
    return named != by_name_.end() ? std::optional(named->second) : std::nullopt;
  }
  const std::string stem = file.stem();
  const std::string digits = stem.substr(0, stem.find('_'));
  if (const auto time = parse_number(digits); time && (*time > kMinDateS || digits.find('.') != std::string::npos)) {
    return at(as_seconds(*time));
  }
  // Whole times are images' numbers, as `locate --tum` writes them, and may have gaps.
  const bool numbered =
      by_time_.begin()->first < kMinDateS &&
      std::all_of(by_time_.begin(), by_time_.end(), [](const auto& e) { return e.first == std::floor(e.first); });
  if (numbered && by_time_.rbegin()->first - by_time_.begin()->first >= static_cast<double>(by_time_.size()))
    return at(static_cast<double>(number));
  return number < in_order_.size() ? std::optional(in_order_[number]) : std::nullopt;
}

}  // namespace tellonav::mapping
