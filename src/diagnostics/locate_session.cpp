#include "diagnostics/locate_session.h"

#include <fmt/core.h>

#include "flight/reasons.h"

namespace tellonav {
namespace {

constexpr int kPosesPerSuspicion = 5;  // A guess. A file is reported if more than one pose in five suspects it.
// A guess. An id that is repeated more rarely than once in this many frames is taken for a misreading, as in a survey.
constexpr int kFramesPerRepeat = 25;

}  // namespace

LocateSession::LocateSession(const LandmarkMap& map, const Calibration& calibration, double readout_s)
    : map_(&map),
      has_markers_(!map.markers().empty()),
      calibration_(calibration),
      readout_s_(readout_s),
      vision_(map, calibration),
      guesser_(&map.dictionary()) {}

LocateSession::Result LocateSession::locate(const InputFrame& input) {
  Frame frame = input.frame;
  frame.readout_s = readout_s_;
  if (!input.follows_last) vision_.reset();
  const Fix fix = vision_.locate(frame);
  if (const Calibration* likelier = vision_.likelier_calibration())
    alternative_lens_ = describe_alternative_lens(calibration_, {frame.image.width, frame.image.height}, *likelier);

  const bool is_lost = fix.status == FixStatus::lost;
  std::string reason = to_string(fix.problem);
  if ((is_lost || fix.problem == FixProblem::reversible) && has_markers_ && count(FixStatus::ok) == 0) {
    const std::string hint = guesser_.look_at(frame.image);
    if (!hint.empty() && (is_lost || !guesser_.advice().empty())) reason += "; " + hint;
  }
  ++counts_.at(static_cast<std::size_t>(fix.status));
  lens_suspected_ += static_cast<int>(fix.suspects.lens && !is_lost);
  map_suspected_ += static_cast<int>(fix.suspects.map && !is_lost);
  count_markers(fix);
  return {fix, reason};
}

void LocateSession::count_markers(const Fix& fix) {
  std::map<int, int> copies;
  for (int i = 0; i < fix.found.count; ++i) {
    const int id = fix.found.items[i].id;
    if (map_->find(id) == nullptr) continue;
    MarkerCounts& counts = markers_[id];
    const int copy = ++copies[id];
    counts.seen += static_cast<int>(copy == 1);
    counts.twice += static_cast<int>(copy == 2);
    counts.rejected +=
        static_cast<int>(copy == 1 && fix.status == FixStatus::ok && i >= fix.markers && fix.rejected_markers > 0);
  }
}

std::vector<std::string> LocateSession::warnings(const std::string& calibration_path,
                                                 const std::string& map_path) const {
  std::vector<std::string> messages;
  const int located = count(FixStatus::ok) + count(FixStatus::weak);
  const auto report = [&](const std::string& path, int poses, Reason warning) {
    if (kPosesPerSuspicion * poses > located)
      messages.push_back(fmt::format("{}: in {} of {} poses: {}", path, poses, located, explain(warning)));
  };
  if (alternative_lens_.empty()) {
    report(calibration_path, lens_suspected_, Reason::lens_wrong);
    report(map_path, map_suspected_, Reason::map_wrong);
  } else {
    messages.push_back(calibration_path + ": " + alternative_lens_);
  }
  for (const auto& [id, counts] : markers_) {
    if (kFramesPerRepeat * counts.twice >= counts.seen) {
      messages.push_back(
          fmt::format("{}: marker {} is seen twice in {} of its {} frames. If a second print hangs there, take it "
                      "down: seen alone, it gives a wrong pose.",
                      map_path, id, counts.twice, counts.seen));
    } else if (kPosesPerSuspicion * counts.rejected > counts.seen && map_suspected_ > 0) {
      messages.push_back(
          fmt::format("{}: marker {} disagrees with the others in {} of its {} frames. See whether it has been moved, "
                      "or is printed twice.",
                      map_path, id, counts.rejected, counts.seen));
    }
  }
  if (count(FixStatus::ok) == 0 && !guesser_.advice().empty()) messages.push_back(map_path + ": " + guesser_.advice());
  return messages;
}

}  // namespace tellonav
