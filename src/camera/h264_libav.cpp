extern "C" {
#include <libavcodec/avcodec.h>
#include <libavutil/opt.h>
}

#include <cstring>

#include "camera/h264.h"

namespace tellonav {
namespace {

constexpr int kBitsPerFrame = 90000;
constexpr int kMaxPixels = 1920 * 1088;  // Full HD, which is more than any Tello sends.

/// A context with its frame and packet.
struct Codec {
  explicit Codec(const AVCodec* kind) : context(avcodec_alloc_context3(kind)) {
    context->thread_count = 1;  // Each further thread would hold a frame back.
  }
  Codec(const Codec&) = delete;
  Codec& operator=(const Codec&) = delete;
  ~Codec() {
    av_packet_free(&packet);
    av_frame_free(&frame);
    avcodec_free_context(&context);
  }

  bool open() const { return context->codec != nullptr && avcodec_open2(context, nullptr, nullptr) == 0; }

  AVCodecContext* context;
  AVFrame* frame = av_frame_alloc();
  AVPacket* packet = av_packet_alloc();
};

void copy_plane(const AVFrame& frame, int plane, GreyImage& to, int first_row, int rows) {
  for (std::ptrdiff_t y = 0; y < rows; ++y)
    std::memcpy(&to.pixels[(first_row + y) * to.width], frame.data[plane] + y * frame.linesize[plane], to.width);
}

class LibavDecoder final : public H264Decoder {
 public:
  bool open() {
    codec_.context->flags |= AV_CODEC_FLAG_LOW_DELAY;
    codec_.context->max_pixels = kMaxPixels;
    return codec_.open();
  }

  Result decode(std::string_view bytes, GreyImage& image, GreyImage* chroma) override {
    if (av_new_packet(codec_.packet, static_cast<int>(bytes.size())) != 0) return {};
    std::memcpy(codec_.packet->data, bytes.data(), bytes.size());
    Result result{.patched = avcodec_send_packet(codec_.context, codec_.packet) != 0};
    av_packet_unref(codec_.packet);
    for (const AVFrame* frame = codec_.frame; avcodec_receive_frame(codec_.context, codec_.frame) == 0;) {
      if (frame->format != AV_PIX_FMT_YUV420P && frame->format != AV_PIX_FMT_YUVJ420P) continue;
      image.resize(frame->width, frame->height);
      copy_plane(*frame, 0, image, 0, image.height);
      if (chroma != nullptr) {
        const int rows = frame->height / 2;
        chroma->resize(frame->width / 2, 2 * rows);
        copy_plane(*frame, 1, *chroma, 0, rows);
        copy_plane(*frame, 2, *chroma, rows, rows);
      }
      result = {true, result.patched || frame->decode_error_flags != 0};
    }
    return result;
  }

 private:
  Codec codec_{avcodec_find_decoder(AV_CODEC_ID_H264)};
};

class LibavEncoder final : public H264Encoder {
 public:
  bool open(int width, int height, int frame_rate) {
    AVCodecContext& context = *codec_.context;
    AVFrame& frame = *codec_.frame;
    frame.width = context.width = width;
    frame.height = context.height = height;
    frame.format = context.pix_fmt = AV_PIX_FMT_YUV420P;
    frame.pts = 0;
    context.time_base = {1, frame_rate};
    context.gop_size = frame_rate;
    context.bit_rate = context.rc_max_rate = std::int64_t{kBitsPerFrame} * frame_rate;
    context.rc_buffer_size = 4 * kBitsPerFrame;
    av_opt_set(context.priv_data, "preset", "ultrafast", 0);
    av_opt_set(context.priv_data, "tune", "zerolatency", 0);
    if (!codec_.open() || av_frame_get_buffer(&frame, 0) != 0) return false;
    for (const int plane : {1, 2})
      std::memset(frame.data[plane], 128, std::size_t{1} * frame.linesize[plane] * (height / 2));
    return true;
  }

  std::string encode(const GreyView& image) override {
    AVFrame& frame = *codec_.frame;
    if (av_frame_make_writable(&frame) != 0) return {};
    for (int y = 0; y < image.height; ++y)
      std::memcpy(frame.data[0] + y * frame.linesize[0], image.row(y), image.width);
    ++frame.pts;
    avcodec_send_frame(codec_.context, &frame);
    std::string bytes;
    while (avcodec_receive_packet(codec_.context, codec_.packet) == 0) {
      bytes.append(reinterpret_cast<const char*>(codec_.packet->data), codec_.packet->size);
    }
    return bytes;
  }

 private:
  Codec codec_{avcodec_find_encoder_by_name("libx264")};
};

class Libav final : public H264 {
 public:
  Libav() { av_log_set_level(AV_LOG_QUIET); }  // Otherwise it prints a message for every lost packet.

  std::unique_ptr<H264Decoder> make_decoder() const override {
    auto decoder = std::make_unique<LibavDecoder>();
    return decoder->open() ? std::move(decoder) : nullptr;
  }
  std::unique_ptr<H264Encoder> make_encoder(int width, int height, int frame_rate) const override {
    auto encoder = std::make_unique<LibavEncoder>();
    return encoder->open(width, height, frame_rate) ? std::move(encoder) : nullptr;
  }
};

}  // namespace

const H264* tellonav_h264() {
  static const Libav kLibav;
  return &kLibav;
}

}  // namespace tellonav
