// The real walk through a lounge in the shared data: maps of stretches of it, and how well they locate its frames.
#pragma once

#include "mapping/sfm/alignment.h"
#include "support/process.h"

namespace tellonav::testing {

inline constexpr int kLoungeFrames = 190;

struct LoungeStretch {
  int first = 0;
  int count = kLoungeFrames;
  bool is_calibrated = true;
  bool is_backwards = false;
  bool is_h264 = false;
  int first_blank = 0;  ///< From this frame of the stretch on, `blanks` frames are plain grey.
  int blanks = 0;
};

/// Runs `tellonav map features` with these flags on a video of the stretch, at five frames a second.
Result map_lounge(const LoungeStretch& stretch, const std::string& map_path, std::vector<std::string> flags = {});

struct LoungePose {
  int frame;  ///< The stills follow the walk's frames.
  Eigen::Vector3d position;
  double sigma;
};

/// The `ok` poses of all the walk's frames and the stills, each located on its own.
std::vector<LoungePose> locate_lounge(const std::string& map_path, bool is_calibrated);

struct LoungeErrors {
  int own = 0;         ///< The poses of the stretch's own frames.
  double rms_m = 0.0;  ///< Of those.
  int all = 0;
  int overconfident = 0;  ///< Beyond both three sigmas and 10 cm.
  double worst_m = 0.0;
};

/// The similarity transform that best aligns the stretch's own poses with the reference.
mapping::Similarity align_lounge(const std::vector<LoungePose>& poses, const LoungeStretch& stretch);
LoungeErrors errors_of(const std::vector<LoungePose>& poses, const LoungeStretch& stretch,
                       const mapping::Similarity& alignment);

}  // namespace tellonav::testing
