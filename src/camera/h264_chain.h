#pragma once

#include <optional>
#include <string_view>

namespace tellonav {

/// Each H.264 frame is built on the one before. A decoder hides it when that one never came, so this reads the frames'
/// own numbers.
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
