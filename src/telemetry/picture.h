// What the camera sees, as text for the ground station. docs/telemetry.md gives the forms.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <string_view>

#include "camera/image.h"
#include "localize/fix.h"

namespace tellonav {

/// Each stands for six bits.
inline constexpr std::string_view kDigits64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/// The frame's size, and as many of its found and expected markers as fit.
std::string_view describe_view(const Fix& fix, std::span<char> buffer);

/// Turns a frame a second into a small picture, as datagrams of a few rows each. It never allocates.
class PictureSender {
 public:
  explicit PictureSender(std::function<void(std::string_view)> send) : send_(std::move(send)) {}

  void offer(const GreyView& image, double time_s);

 private:
  std::function<void(std::string_view)> send_;
  double due_s_ = 0.0;
  std::array<char, 1399> buffer_{};
};

}  // namespace tellonav
