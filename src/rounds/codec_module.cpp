// The module codec.so. It builds with zxing-cpp 1.4 to 2.3, or without it.
#ifdef TELLONAV_HAS_ZXING
#define ZX_USE_UTF8
#include <ZXing/BitMatrix.h>
#include <ZXing/MultiFormatWriter.h>
#include <ZXing/ReadBarcode.h>
#endif

#include <cstdio>  // jpeglib.h needs it first.
#include <memory>
#include <stdexcept>

#include "rounds/codec.h"

#include <jpeglib.h>

namespace tellonav {
namespace {

#ifndef TELLONAV_HAS_ZXING
constexpr const char* kNoCodes =
    "this tellonav was built without zxing-cpp, so it cannot read or draw QR codes and barcodes.";
#elif __has_include(<ZXing/ReaderOptions.h>)
using ReaderOptions = ZXing::ReaderOptions;
#else
using ReaderOptions = ZXing::DecodeHints;
#endif

constexpr unsigned kMaxSidePx = 8192;

/// libjpeg would print, and exit. It also only warns of a file that is cut short.
void make_errors_throw(jpeg_error_mgr& errors) {
  jpeg_std_error(&errors);
  errors.error_exit = [](j_common_ptr /*state*/) { throw std::runtime_error("JPEG"); };
  errors.emit_message = [](j_common_ptr /*state*/, int level) {
    if (level < 0) throw std::runtime_error("JPEG");
  };
}

/// Gathers libjpeg's output in a string.
struct StringDestination : jpeg_destination_mgr {
  StringDestination() : jpeg_destination_mgr{} {
    init_destination = [](j_compress_ptr state) { state->dest->empty_output_buffer(state); };
    empty_output_buffer = [](j_compress_ptr state) -> boolean {
      auto& self = *static_cast<StringDestination*>(state->dest);
      self.free_in_buffer = 65536;
      self.bytes.resize(self.bytes.size() + self.free_in_buffer);
      self.next_output_byte = reinterpret_cast<JOCTET*>(&self.bytes[self.bytes.size() - self.free_in_buffer]);
      return TRUE;
    };
    term_destination = [](j_compress_ptr state) {
      auto& self = *static_cast<StringDestination*>(state->dest);
      self.bytes.resize(self.bytes.size() - self.free_in_buffer);
    };
  }

  std::string bytes;
};

class LibraryCodec final : public Codec {
 public:
  std::string to_jpeg(const Raster& raster, int quality) const override {
    jpeg_error_mgr errors{};
    make_errors_throw(errors);
    jpeg_compress_struct state{.err = &errors};
    StringDestination destination;
    try {
      jpeg_create_compress(&state);
      state.dest = &destination;
      state.image_width = raster.width;
      state.image_height = raster.height;
      state.input_components = raster.channels;
      state.in_color_space = raster.channels == 1 ? JCS_GRAYSCALE : JCS_YCbCr;
      jpeg_set_defaults(&state);
      jpeg_set_quality(&state, quality, TRUE);
      jpeg_start_compress(&state, TRUE);
      for (std::size_t y = 0; y < state.image_height; ++y) {
        auto* row = const_cast<JSAMPROW>(&raster.pixels[y * raster.width * raster.channels]);
        jpeg_write_scanlines(&state, &row, 1);
      }
      jpeg_finish_compress(&state);
    } catch (const std::runtime_error&) {
      destination.bytes.clear();
    }
    jpeg_destroy_compress(&state);
    return std::move(destination.bytes);
  }

  std::optional<Raster> from_jpeg(std::string_view bytes, bool wants_colour) const override {
    jpeg_error_mgr errors{};
    make_errors_throw(errors);
    jpeg_decompress_struct state{.err = &errors};
    std::optional<Raster> raster;
    try {
      jpeg_create_decompress(&state);
      jpeg_mem_src(&state, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
      jpeg_read_header(&state, TRUE);
      if (state.image_width > kMaxSidePx || state.image_height > kMaxSidePx) throw std::runtime_error("JPEG");
      state.out_color_space = wants_colour && state.num_components == 3 ? JCS_YCbCr : JCS_GRAYSCALE;
      jpeg_start_decompress(&state);
      raster = {static_cast<int>(state.output_width), static_cast<int>(state.output_height), state.output_components};
      const std::size_t row_bytes = std::size_t{state.output_width} * state.output_components;
      raster->pixels.resize(row_bytes * state.output_height);
      for (std::size_t y = 0; y < state.output_height; ++y) {
        JSAMPROW row = &raster->pixels[y * row_bytes];
        jpeg_read_scanlines(&state, &row, 1);
      }
    } catch (const std::runtime_error&) {
      raster.reset();
    }
    jpeg_destroy_decompress(&state);
    return raster;
  }

#ifdef TELLONAV_HAS_ZXING
  void require_codes() const override {}

  std::vector<Code> find_codes(const GreyView& image, bool wants_linear) const override {
    using enum ZXing::BarcodeFormat;
    const ZXing::BarcodeFormats linear = Code128 | Code39 | Code93 | EAN13 | EAN8 | UPCA | UPCE | ITF;
    ReaderOptions options;
    options.setFormats(wants_linear ? linear : QRCode | DataMatrix);
    // Version 1.4 fails an assertion when it has read two barcodes with the same text.
    if (wants_linear) options.setMaxNumberOfSymbols(1).setTryDownscale(false);
    std::vector<Code> codes;
    const ZXing::ImageView view(image.pixels, image.width, image.height, ZXing::ImageFormat::Lum,
                                static_cast<int>(image.stride));
    try {
      for (const ZXing::Result& result : ZXing::ReadBarcodes(view, options)) {
        if (!result.isValid()) continue;
        Code& code = codes.emplace_back(Code{result.text(), ZXing::ToString(result.format())});
        code.is_linear = wants_linear;
        for (std::size_t i = 0; i < code.corners.size(); ++i)
          code.corners[i] = {static_cast<float>(result.position()[i].x), static_cast<float>(result.position()[i].y)};
      }
    } catch (const std::exception&) {
      codes.clear();  // Version 1.4 throws for some patterns that only look like a code.
    }
    return codes;
  }

  GreyImage draw_code(const std::string& text, const std::string& format) const override {
    GreyImage image;
    try {
      const ZXing::BitMatrix bits = ZXing::MultiFormatWriter(ZXing::BarcodeFormatFromString(format))
                                        .setEncoding(ZXing::CharacterSet::UTF8)
                                        .setMargin(0)
                                        .encode(text, 0, 0);
      image.resize(bits.width(), bits.height());
      for (int i = 0; i < std::ssize(image.pixels); ++i)
        image.pixels[i] = static_cast<std::uint8_t>(bits.get(i % image.width, i / image.width));
    } catch (const std::exception&) {
      image = {};
    }
    return image;
  }
#else
  void require_codes() const override { throw std::runtime_error(kNoCodes); }

  std::vector<Code> find_codes(const GreyView& /*image*/, bool /*wants_linear*/) const override {
    throw std::runtime_error(kNoCodes);
  }

  GreyImage draw_code(const std::string& /*text*/, const std::string& /*format*/) const override {
    throw std::runtime_error(kNoCodes);
  }
#endif
};

}  // namespace

extern "C" const Codec* tellonav_codec() {
  static const LibraryCodec kCodec;
  return &kCodec;
}

}  // namespace tellonav
