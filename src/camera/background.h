#pragma once

#include <atomic>
#include <exception>
#include <optional>
#include <thread>

namespace tellonav {

/// Computes one value on a thread of its own. It stands in for std::async, because the C++ library that the emulated
/// ARMv6 build links lacks the futex functions that std::future needs.
template <typename Value>
class Background {
 public:
  template <typename Work>
  explicit Background(Work work)
      : thread_([this, work = std::move(work)] {
          try {
            value_.emplace(work());
          } catch (...) {
            error_ = std::current_exception();
          }
          is_ready_ = true;
        }) {}
  Background(const Background&) = delete;
  Background& operator=(const Background&) = delete;
  ~Background() {
    if (thread_.joinable()) thread_.join();
  }

  bool is_ready() const { return is_ready_; }
  /// Call it once. It waits for the work, and throws what that threw.
  Value take() {
    thread_.join();
    if (error_) std::rethrow_exception(error_);
    return std::move(*value_);
  }

 private:
  std::optional<Value> value_;
  std::exception_ptr error_;
  std::atomic<bool> is_ready_ = false;
  std::thread thread_;  // Last, because it uses the others.
};

}  // namespace tellonav
