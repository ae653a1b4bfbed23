// Localises a series of images or videos, and collects what the user should be told about them.
#pragma once

#include "camera/files/frame_input.h"
#include "diagnostics/frame_advice.h"
#include "localize/vision.h"

namespace tellonav {

class LocateSession {
 public:
  struct Result {
    Fix fix;
    std::string reason;  ///< Why the fix is not ok, with a hint if another kind of marker is in view.
  };

  /// The map must outlive the session. `readout_s` is the rolling shutter's readout time.
  LocateSession(const LandmarkMap& map, const Calibration& calibration, double readout_s);

  Result locate(const InputFrame& input);

  /// The number of frames so far that had this status.
  int count(FixStatus status) const { return counts_.at(static_cast<std::size_t>(status)); }
  /// What the frames so far show to be wrong with the two files. Each message starts with its file's path.
  std::vector<std::string> warnings(const std::string& calibration_path, const std::string& map_path) const;

 private:
  /// Numbers of frames.
  struct MarkerCounts {
    int seen = 0;
    int twice = 0;
    int rejected = 0;
  };

  void count_markers(const Fix& fix);

  const LandmarkMap* map_;
  std::map<int, MarkerCounts> markers_;  // By id.
  bool has_markers_;
  Calibration calibration_;
  double readout_s_;
  Vision vision_;
  DictionaryGuesser guesser_;
  std::string alternative_lens_;  // The message about it, if one fits better than the calibration.
  std::array<int, 3> counts_{};
  int lens_suspected_ = 0;
  int map_suspected_ = 0;
};

}  // namespace tellonav
