#include "camera/h264_chain.h"

#include <algorithm>
#include <utility>

namespace tellonav {
namespace {

/// The first fields of a unit, which come too early to hold an escaped byte. Past the end it reads ones.
class HeaderBits {
 public:
  explicit HeaderBits(std::string_view bytes) : bytes_(bytes) {}

  unsigned fixed(int count) {
    unsigned value = 0;
    for (; count > 0; --count, ++at_) {
      const unsigned byte = at_ / 8 < bytes_.size() ? static_cast<unsigned char>(bytes_[at_ / 8]) : 255U;
      value = 2 * value + ((byte >> (7 - at_ % 8)) & 1U);
    }
    return value;
  }

  unsigned golomb() {
    int zeros = 0;
    while (zeros < 24 && fixed(1) == 0) ++zeros;
    return (1U << zeros) - 1 + fixed(zeros);
  }

  void skip_golombs(int count) {
    for (; count > 0; --count) golomb();
  }

 private:
  std::string_view bytes_;
  std::size_t at_ = 0;
};

/// The length of frame_num, from a sequence parameter set. Zero for one with scaling lists, which no Tello sends.
int number_bits_of(HeaderBits bits) {
  constexpr unsigned kHighProfile = 100;
  const unsigned profile = bits.fixed(24) >> 16U;
  bits.skip_golombs(profile >= kHighProfile ? 4 : 1);
  if (profile >= kHighProfile && (bits.fixed(2) & 1U) != 0) return 0;
  return 4 + static_cast<int>(std::min(bits.golomb(), 12U));
}

}  // namespace

H264Chain::Link H264Chain::follow(std::string_view bytes) {
  constexpr std::string_view kMark{"\0\0\1", 3};
  enum UnitType { slice = 1, key_slice = 5, sequence_parameters = 7 };
  for (std::size_t at = 0; (at = bytes.find(kMark, at)) < bytes.size() && (at += kMark.size()) < bytes.size();) {
    HeaderBits bits(bytes.substr(at));
    const unsigned type = bits.fixed(8) & 31U;
    if (type == sequence_parameters) number_bits_ = number_bits_of(bits);
    if (type != slice && type != key_slice) continue;
    bits.skip_golombs(3);
    const unsigned number = bits.fixed(number_bits_);
    const std::optional<unsigned> before = std::exchange(number_, number);
    if (type == key_slice) return Link::key;
    // The number does not advance after a frame that is not a reference frame.
    return before && (number - *before) % (1U << number_bits_) <= 1 ? Link::next : Link::broken;
  }
  return Link::no_picture;
}

}  // namespace tellonav
