// The terminal's side of recording a walk.
#pragma once

#include <fmt/core.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/interrupt.h"
#include "mapping/teach/live_walk.h"

namespace tellonav::cli {

/// A line of progress. It never blocks, because the terminal may be at the end of a lost ssh connection.
class StatusLine {
 public:
  StatusLine() = default;
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine() { put(terminal_ ? "\r\033[K" : ""); }

  void show(double now_s, const std::string& text) {
    if (now_s < due_s_ || (!terminal_ && text == shown_)) return;
    due_s_ = now_s + (terminal_ ? 0.2 : 1.0);
    shown_ = text;
    winsize window{};
    const std::size_t width =
        ::ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0 ? window.ws_col - 1 : 200;
    const std::string line = fmt::format("{:3.0f} s  {}", now_s, text);
    put(terminal_ ? "\r\033[K" + line.substr(0, width) : line + "\n");
  }

 private:
  static void put(const std::string& text) {
    pollfd request{STDERR_FILENO, POLLOUT, 0};
    if (::poll(&request, 1, 0) == 1 && request.revents == POLLOUT) std::fputs(text.c_str(), stderr);
  }

  bool terminal_ = ::isatty(STDERR_FILENO) != 0;
  double due_s_ = 0.0;
  std::string shown_;
};

/// Runs record_live_walk() with a status line. Ctrl-C ends the walk, but a lost terminal does not.
inline WalkEnding record_walk(const TextFile& configuration, double marker_size_m, const Dictionary* dictionary,
                              const std::string& path, TeachingSender* telemetry) {
  const std::atomic<bool>& interrupted = catch_interrupts();
  for (const int signal : {SIGHUP, SIGPIPE}) std::signal(signal, SIG_IGN);
  StatusLine line;
  const auto show = [&](double now_s, const std::string& text) { line.show(now_s, text); };
  return record_live_walk(configuration, {marker_size_m, dictionary, path, show, telemetry}, interrupted);
}

}  // namespace tellonav::cli
