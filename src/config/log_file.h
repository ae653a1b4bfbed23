#pragma once

#include <fcntl.h>

#include "camera/file_descriptor.h"
#include "config/text_file.h"
#include "flight_log/replay.h"

namespace tellonav {

/// What `parse` makes of the file's LogBytes. Throws InputError.
template <typename Parse>
auto read_log(const std::string& path, const Parse& parse) {
  const auto failure = [&] { return InputError(path + ": " + std::strerror(errno) + ". Check the path."); };
  // Opened without blocking, so that a FIFO with no writer reads as empty.
  const FileDescriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  if (!file || ::fcntl(file.get(), F_SETFL, 0) != 0) throw failure();
  std::string chunk(1U << 16U, '\0');
  try {
    return parse(LogBytes([&] {
      const ssize_t got = ::read(file.get(), chunk.data(), chunk.size());
      if (got < 0) throw failure();
      return std::string_view(chunk.data(), got);
    }));
  } catch (const LogError& error) {
    throw InputError(path + ": " + error.what());
  }
}

inline Replay replay_file(const std::string& path, ReplayObserver* observer = nullptr) {
  return read_log(path, [&](LogBytes bytes) { return replay(std::move(bytes), observer); });
}

}  // namespace tellonav
