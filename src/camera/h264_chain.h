#pragma once

#include <optional>
#include <string_view>

namespace tellonav {

/// Detects lost H.264 frames by their frame numbers. Each frame is predicted from the one before, and a decoder does
/// not report when that reference frame is missing.
class H264Chain {
 public:
  enum class Link {
    no_picture,  ///< Only parameter sets.
    key,         ///< It needs no earlier frame.
    next,
    broken,  ///< A frame before it is missing.
  };

  /// Takes each frame's bytes in turn.
  Link follow(std::string_view bytes);

 private:
  int number_bits_ = 0;  // Zero until a sequence parameter set has said.
  std::optional<unsigned> number_;
};

}  // namespace tellonav
