// Records a walk from the live camera and the Tello.
#pragma once

#include <atomic>
#include <functional>

#include "config/config_file.h"
#include "landmarks/dictionary.h"

namespace tellonav {

class TeachingSender;

struct LiveWalk {
  double marker_size_m;          ///< Zero if no markers are to be looked for.
  const Dictionary* dictionary;  ///< Null if it is to be detected.
  std::string log_path;          ///< The log is written here while it grows.
  /// Receives the time since the start, and a line of progress and advice. It must not block.
  std::function<void(double, const std::string&)> on_progress;
  TeachingSender* telemetry = nullptr;
};

struct WalkEnding {
  std::string cut_short;  ///< As in Recording.
  std::string log_path;   ///< It is another than was asked for if that disk filled up.
};

/// Records until the drone is put down or switches off, the frames end, or `interrupted` is set. The Tello is only
/// asked for its state and its video.
WalkEnding record_live_walk(const TextFile& configuration, const LiveWalk& walk, const std::atomic<bool>& interrupted);

/// This user and computer, as ssh would name them.
std::string this_login();

}  // namespace tellonav
