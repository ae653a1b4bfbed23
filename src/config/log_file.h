#pragma once

#include "config/text_file.h"
#include "flight_log/replay.h"
#include "flight_log/ulog_reader.h"

namespace tellonav {

/// What `parse` makes of the file. Throws InputError.
template <typename Result>
Result read_log(const std::string& path, Result (*parse)(std::string_view)) {
  constexpr std::size_t kMaxLogBytes = 1536U << 20U;  // The longest walk takes about 1,000 MB.
  try {
    return parse(read_file(path, kMaxLogBytes));
  } catch (const LogError& error) {
    throw InputError(path + ": " + error.what());
  }
}

inline Replay replay_file(const std::string& path) { return read_log(path, replay); }

}  // namespace tellonav
