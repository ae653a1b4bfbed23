#pragma once

#include "config/config_file.h"
#include "landmarks/dictionary.h"

namespace tellonav::cli {

/// Records a walk with the configured camera and Tello, showing how it goes, until the drone is put down, the frames
/// end or the user interrupts. The Tello is only ever asked for its state and its video. The log is written to
/// `path` as it grows. The markers' size may be zero, and `dictionary` null. Returns whether it is of a bare room.
bool record_walk(const TextFile& configuration, double marker_size_m, const Dictionary* dictionary,
                 const std::string& path);

/// As ssh would name this computer.
std::string this_login();

}  // namespace tellonav::cli
