// The interface of lib/tellonav/codec.so: JPEG by libjpeg, and printed codes by zxing-cpp.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "camera/image.h"

namespace tellonav {

/// Pixels of one channel, which is grey, or of three, which are JPEG's Y, Cb and Cr.
struct Raster {
  int width = 0;
  int height = 0;
  int channels = 1;
  std::vector<std::uint8_t> pixels;

  /// It must have one channel.
  GreyView grey() const { return {pixels.data(), width, height, width}; }
};

/// A QR code or a barcode in a picture.
struct Code {
  std::string text;  ///< UTF-8.
  std::string format;
  std::array<std::array<float, 2>, 4> corners{};  ///< In pixels, in order round it.
  bool is_linear = false;                         ///< Such a code has no error correction, so it can be misread.
};

class Codec {
 public:
  virtual ~Codec() = default;

  /// Empty if it fails.
  virtual std::string to_jpeg(const Raster& raster, int quality) const = 0;
  /// Nothing for a damaged file.
  virtual std::optional<Raster> from_jpeg(std::string_view bytes, bool wants_colour) const = 0;
  /// Throws std::runtime_error in a build without zxing-cpp, as the next two do.
  virtual void require_codes() const = 0;
  /// All QR codes and Data Matrix codes, or else one barcode. Its corners are those of the few lines that were read.
  virtual std::vector<Code> find_codes(const GreyView& image, bool wants_linear) const = 0;
  /// A pixel for each module, which is 1 for ink, and no margin. It is empty if the format cannot hold that text.
  virtual GreyImage draw_code(const std::string& text, const std::string& format) const = 0;
};

extern "C" const Codec* tellonav_codec();

/// Loads the module. Throws std::runtime_error if this installation lacks it.
const Codec& codec();

}  // namespace tellonav
