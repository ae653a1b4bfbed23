#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/files.h"

namespace tellonav::testing {

/// A child process whose output goes to files. It is killed if it outlives this.
class Process {
 public:
  /// "tellonav" and "tellonavd" are those of this build. `environment` adds NAME=VALUE entries.
  explicit Process(std::vector<std::string> arguments, const std::vector<std::string>& environment = {});
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  int pid() const { return pid_; }
  void signal(int number) const;
  /// The exit status, 128 plus the signal that ended it, or nothing if it is still running after `timeout_s`.
  std::optional<int> wait(double timeout_s = 300.0);
  std::string out() const { return contents(folder_ / "out"); }
  std::string err() const { return contents(folder_ / "err"); }

 private:
  TempDir folder_;
  int pid_ = 0;
  std::optional<int> status_;
};

struct Result {
  int status;
  std::string out;
  std::string err;
};

Result run(std::vector<std::string> arguments);

/// The same, but it throws, with the program's messages, unless that exits with 0.
Result must_run(std::vector<std::string> arguments);

/// Whether `condition` comes to hold. The limit is only there to end a test that fails.
bool eventually(const std::function<bool()>& condition, double timeout_s = 60.0);

}  // namespace tellonav::testing
