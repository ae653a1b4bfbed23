#pragma once

#include "config/text_file.h"
#include "flight_log/replay.h"
#include "flight_log/ulog_reader.h"

namespace tellonav::cli {

/// Throws InputError.
inline Replay replay_file(const std::string& path) {
  constexpr std::size_t kMostLogBytes = 512U << 20U;
  try {
    return replay(read_file(path, kMostLogBytes));
  } catch (const LogError& error) {
    throw InputError(path + ": " + error.what());
  }
}

}  // namespace tellonav::cli
