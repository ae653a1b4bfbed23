#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace tellonav {

/// Where flight logs go. It is called from the control loop, so it must never block.
class LogSink {
 public:
  virtual ~LogSink() = default;

  virtual void begin_flight() = 0;
  /// Takes all of `bytes` or, returning false, none.
  virtual bool append(std::string_view bytes) = 0;
  /// The drone has been seen to be down.
  virtual void end_flight() = 0;
  /// Empty where flights have none, as in the simulator.
  virtual std::string date() const { return {}; }
};

class MemoryLogSink final : public LogSink {
 public:
  void begin_flight() override { logs_.emplace_back(); }
  bool append(std::string_view bytes) override {
    logs_.back().append(bytes);
    return true;
  }
  void end_flight() override {}

  const std::vector<std::string>& logs() const { return logs_; }

 private:
  std::vector<std::string> logs_;
};

}  // namespace tellonav
